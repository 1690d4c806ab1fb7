# The planar double box with one massive line. The last two lines are numerators.
integralfamilies:
  - name: tt
    loop_momenta: [k, l]
    top_level_sectors: [b111111100]
    propagators:
      - [k, 0]
      - [k - p1, 0]
      - [k + p2, 0]
      - [k - l, 0]
      - [l - p1, 0]
      - [l + p2, 0]
      - [l - p1 + p3, mt2]
      - [k - p1 + p3, mt2]
      - [l, 0]
