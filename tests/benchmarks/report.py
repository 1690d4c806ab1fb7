"""Prints Markdown tables as they are measured, and the goals at the end."""


class Report:
    def __init__(self):
        self._goals = []

    def table(self, *headings):
        print()
        self.row(*headings)
        self.row(*["---"] * len(headings))

    def row(self, *cells):
        print("|", " | ".join(map(str, cells)), "|", flush=True)

    def skip(self, reason):
        print(f"\nSkipped: {reason}")

    def goal(self, work, goal, measured, is_met):
        self._goals.append((work, goal, measured, "met" if is_met else "MISSED"))

    def at_least(self, work, least, ratio):
        self.goal(work, f"at least {least}x", f"{ratio:.2f}x", ratio >= least)

    def finish(self):
        """The exit status."""
        if self._goals:
            self.table("work", "goal", "measured", "verdict")
        for goal in self._goals:
            self.row(*goal)
        return int(any(goal[-1] != "met" for goal in self._goals))
