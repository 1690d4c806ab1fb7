(* The massless box, as one types it for FIRE. *)
Internal = {k};
External = {p1, p2, p4};
Propagators = {-k^2, -(k + p1)^2, -(k + p1 + p2)^2, -(k - p4)^2};
Replacements = {p1^2 -> 0, p2^2 -> 0, p4^2 -> 0, p1 p2 -> s/2, p1 p4 -> t/2, p2 p4 -> -(s + t)/2};
