# The paper's own plans (its Table 4) beside ours, on the same days. Lay it over any data:
#   snakemake --cores 2 --configfile config/inner-mongolia.yaml config/paper-plans.yaml
cases:
  paper2: {planning: {method: fixed, plan: resources/paper/case2.csv, build: [wind, pv]}}
  paper3: {planning: {method: fixed, plan: resources/paper/case3.csv}, economics: {storage_subsidy: 0}}
  paper4: {planning: {method: fixed, plan: resources/paper/case4.csv}}
compare: [case1, case2, case3, case4, recommended, paper2, paper3, paper4]
