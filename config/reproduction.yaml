# The paper's cases and its own plans on its inferred partition, and what it would take to reach its saving:
#   snakemake all studies --cores 2 --configfile config/inner-mongolia.yaml config/paper-plans.yaml \
#     config/paper-clusters.yaml config/reproduction.yaml
run: reproduction
cases:
  # With no price on limits the objective is the annual cost, so this case's bound caps any plan's saving.
  ceiling:
    operation: {objective: cost, voltage_violation_price: 0, overload_price: 0}
    planning: {method: relaxation, relaxation: {nodes: 0}}
compare: [case1, case2, case3, case4, paper2, paper3, paper4, ceiling]

# These variants are hypothetical. None is the paper's input, and none is used anywhere else.
studies:
  unpublished-inputs:
    base: {compare: [case1, paper4, ceiling]}
    sweep:
      profiles.wind.scale: [1.25, 1.5, 1.75, 2.0, 2.25]
      load.peak: [0.6, 0.45, 0.3]
    variants:
      # The same five factors and as many hours of each, dearest while the sun is up.
      daytime-peak:
        tariff.factors: [0.4, 0.2, 0.2, 0.2, 0.4, 0.4, 1.0, 1.0, 1.0, 1.3, 1.3, 1.3,
                         1.8, 1.8, 1.3, 1.3, 1.3, 1.3, 1.0, 1.0, 1.0, 1.0, 0.4, 0.4]
      windier-and-lighter: {profiles.wind.scale: 1.5, load.peak: 0.45}
      # Twice as many deep-peak hours, and a second valley.
      two-peaks:
        tariff.factors: [0.4, 0.2, 0.2, 0.2, 0.4, 0.4, 1.0, 1.3, 1.3, 1.8, 1.8, 1.3,
                         0.4, 0.4, 0.4, 1.0, 1.3, 1.3, 1.8, 1.8, 1.3, 1.3, 1.0, 0.4]
