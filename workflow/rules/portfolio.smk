# Many feeders. Each is one job that runs this workflow again, so a cluster gets a job for each feeder, and not dozens.


rule feeder:
    """Run the whole study of one feeder of a portfolio."""
    input:
        tracked=TRACKED,  # reruns results that Snakemake has no record of
    output:
        outcome="results/{run}/feeders/{feeder}.json",
        config="results/{run}/feeders/{feeder}.yaml",
        printed="results/{run}/feeders/{feeder}.txt",
    params:
        settings=portfolio.settings,
        code=lambda wildcards: digest_of_all_rules(),
    log:
        "logs/{run}/feeders/{feeder}.log",
    benchmark:
        "logs/{run}/feeders/{feeder}.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=240,
    script:
        "../scripts/feeder.py"


rule portfolio:
    """Rank a portfolio's feeders."""
    input:
        outcomes=portfolio.outcomes,
    output:
        table="results/{run}/portfolio.csv",
        page="results/{run}/portfolio.html",
    params:
        code=code_digest("portfolio"),
    log:
        "logs/{run}/portfolio.log",
    benchmark:
        "logs/{run}/portfolio.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/portfolio.py"
