# Figures from Li and Li (2025), Energy Engineering 122(4), doi:10.32604/ee.2025.060105.
# The plans beside this file are its Table 4, which differs from its Table 3 in three PV sizes and one wind size.
cost_reduction: # section 4.4, per cent: [case, against, claim]
  - [case2, case1, 32.17]
  - [case3, case2, 4.50]
  - [case4, case3, 9.92]
  - [case4, case2, 13.98]
  - [case4, case1, 41.65]
daily_loss_mwh: {case1: 2.281, case2: 1.571, case3: 1.096, case4: 1.010} # Table 5
daily_voltage_deviation_pu_h: {case1: 28.408, case2: 23.563, case3: 21.907, case4: 21.149} # Table 5
loss_reduction: # abstract and section 4.5
  - [case2, case1, 31.13]
  - [case4, case2, 35.71]
  - [case4, case1, 55.72]
voltage_deviation_reduction:
  - [case2, case1, 17.06]
  - [case4, case2, 10.24]
  - [case4, case1, 24.35]
extra_storage: 52.72 # per cent, Case 4 over Case 3
case3_voltage_pu: [0.96, 1.04] # section 4.5
clusters: 5 # the elbow of Fig. 6
fitness: {case1: 708.238, case2: 480.399, case3: 458.764, case4: 413.257} # Table 4, in an unknown unit
