# Snakemake applies these to every run of this workflow.
rerun-incomplete: true # a killed run goes on with the same command
nolock: true # the Snakefile takes a lock that cannot outlive its process
keep-going: true # one failed case or variant does not stop the others
