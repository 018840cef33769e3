run: quick
seed: 2025
currency: CNY
network:
  source: case33bw
  branches: null
  slack_bus: null
  join_slacks: false
  slack_voltage_pu: null
  voltage_limits_pu: [0.95, 1.05]
  unrated_branch_limit_mva: 3.0
  export_limit_mw: 2.0
  existing_generation: constant
profiles:
  wind: {column: null, capacity: null, sheet: null, encoding: null, decimal: null, date_order: null, stamps: null,
    file_zone: null, step_minutes: null, path: resources/north_china_synthetic.csv, scale: 1.0}
  pv: {column: null, capacity: null, sheet: null, encoding: null, decimal: null, date_order: null, stamps: null,
    file_zone: null, step_minutes: null, path: resources/north_china_synthetic.csv, scale: 1.0}
  time_zone: null
  max_gap_hours: 3
load:
  column: null
  capacity: null
  sheet: null
  encoding: null
  decimal: null
  date_order: null
  stamps: null
  file_zone: null
  step_minutes: null
  peak: 0.775
  shape: [0.82, 0.8, 0.78, 0.77, 0.77, 0.77, 0.8, 0.85, 0.86, 0.91, 0.94, 0.98, 0.96, 0.92, 0.95, 0.97, 0.97, 1.0,
    1.0, 0.98, 0.98, 0.98, 0.95, 0.9]
  path: null
tariff:
  base_price: 560.0
  sell_ratio: 0.7
  factors: [0.4, 0.4, 0.2, 0.2, 0.2, 0.4, 0.4, 1.0, 1.0, 1.3, 1.3, 1.3, 1.0, 1.0, 1.0, 1.0, 1.3, 1.3, 1.8, 1.8,
    1.3, 1.3, 1.0, 0.4]
  monthly_factors: {}
scenarios: {samples: 100, bandwidth: 0.05, days: 2, coupling: independent, extreme_days: 0}
clusters: {count: 2, members: null}
technologies:
  wind:
    size: [100.0, 500.0]
    investment: 8500.0
    life_years: 15
    running_cost: 0.03
    optional: false
    sites_per_cluster: 1
  pv:
    size: [100.0, 500.0]
    investment: 6500.0
    life_years: 20
    running_cost: 0.03
    optional: false
    sites_per_cluster: 1
  storage:
    size: [100.0, 700.0]
    investment: 1500.0
    life_years: 16
    running_cost: 0.015
    optional: false
    sites_per_cluster: 1
    power_ratio: 0.3
    efficiency: 0.95
    min_soc: 0.1
    initial_soc: 0.1
economics: {discount_rate: 0.06, loss_price: 200.0, storage_subsidy: 100.0}
operation: {objective: quality, solver: fast, reactive_support: false, power_factor: 0.9, power_factor_at: output,
  voltage_deviation_price: 10.0, curtailment_price: 100.0, voltage_violation_price: 30000.0, overload_price: 5000.0}
planning:
  method: mipso
  build: [wind, pv, storage]
  max_penetration: 1.2
  plan: null
  budget: null
  barred_buses: []
  polish_evaluations: 20000
  mipso:
    particles: 8
    iterations: 10
    inertia: [0.9, 0.1]
    c1: 2.0
    c2: 2.0
    crossover: 0.8
    mutation: 0.05
    polish: true
  relaxation: {gap: 0.001, nodes: 0}
cases:
  case1:
    planning:
      build: []
  case2:
    planning:
      build: [wind, pv]
  case3:
    economics: {storage_subsidy: 0}
  case4: {}
  recommended:
    operation: {objective: cost, reactive_support: true}
    planning: {method: relaxation}
compare: [case1, case4, recommended]
studies: {}
