rule record:
    """Save the config and what the run was made from."""
    input:
        downloads=runs.downloads,
        tracked=TRACKED,  # reruns results that Snakemake has no record of
    output:
        config="results/{run}/config.yaml",
        provenance="results/{run}/provenance.json",
    params:
        settings=partial(record_settings, runs),
        code=code_digest("record"),
    log:
        "logs/{run}/record.log",
    benchmark:
        "logs/{run}/record.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/record.py"


rule compare:
    """Set the cases against the first."""
    input:
        summaries=runs.files("cases/{case}/summary.json"),
        bounds=runs.files("cases/{case}/bound.json"),
        years=runs.files("cases/{case}/year.json"),
        outages=runs.files("cases/{case}/outages.json"),  # if they are studied
    output:
        comparison="results/{run}/comparison.csv",
    params:
        cases=runs.cases,
        outlooks=runs.outlooks,
        finance=runs.finance,
        technologies=runs.technologies,
        code=code_digest("compare"),
    log:
        "logs/{run}/compare.log",
    benchmark:
        "logs/{run}/compare.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/compare.py"


rule cash_flow:
    """Write a case's cash flows against the first case."""
    input:
        summaries=runs.files("cases/{case}/summary.json"),
        years=runs.files("cases/{case}/year.json"),
    output:
        table="results/{run}/cases/{case}/cash_flow.csv",
    params:
        cases=runs.cases,
        outlook=lambda wildcards: runs.outlooks(wildcards)[runs.cases(wildcards).index(wildcards.case)],
        finance=runs.finance,
        code=code_digest("cash_flow"),
    log:
        "logs/{run}/{case}/cash_flow.log",
    benchmark:
        "logs/{run}/{case}/cash_flow.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/cash_flow.py"
