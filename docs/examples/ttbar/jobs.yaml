jobs:
  - reduce_sectors:
      reduce:
        - {topologies: [tt], sectors: [127], r: 7, s: 2}
      select_integrals:
        select_mandatory_list:
          - [tt, targets]
      run_initiate: true
      run_firefly: true
  - kira2math:
      target:
        - [tt, targets]
  - kira2form:
      target:
        - [tt, targets]
      reconstruct_mass: true
