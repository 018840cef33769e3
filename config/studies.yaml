# The shipped sensitivity studies. Lay them over any data:
#   snakemake studies --cores 2 --configfile config/inner-mongolia.yaml config/studies.yaml
studies:
  # The paper finds 52.72% more storage with a subsidy of 100 than with none.
  storage-subsidy:
    base: {compare: [case1, case4, recommended]}
    sweep: {economics.storage_subsidy: [0, 50, 200]}

  storage-price:
    base: {compare: [case1, recommended]}
    sweep: {technologies.storage.investment: [600, 900, 1200, 1500, 1800, 2100, 2400, 2700, 3000, 3600]}

  discount-rate:
    base: {compare: [case1, recommended]}
    sweep: {economics.discount_rate: [0.03, 0.09, 0.12, 0.15]}

  # The same five factors and as many hours of each, with the deep valley moved to midday. The hours are assumed.
  midday-valley:
    base: {compare: [case1, recommended]}
    variants:
      midday:
        tariff.factors: [0.4, 0.4, 0.4, 0.4, 1.0, 1.0, 1.3, 1.3, 1.3, 1.0, 0.4, 0.2,
                         0.2, 0.2, 1.0, 1.0, 1.3, 1.3, 1.8, 1.8, 1.3, 1.3, 1.0, 1.0]

  clusters:
    base: {compare: [case1, recommended]}
    sweep: {clusters.count: [3, 4, 7]}

  sampling:
    base: {compare: [case1, recommended]}
    variants:
      persistent: {scenarios: {coupling: persistent}}
      persistent-12-2: {scenarios: {coupling: persistent, days: 12, extreme_days: 2}}

  # The search's own seed, so all variants have the same days. seeds.csv gives the mean and the spread.
  seeds:
    base: {compare: [case1, case4]}
    sweep: {planning.seed: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
