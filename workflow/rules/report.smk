_RESULT_FILES = {
    "config": "results/{run}/config.yaml",
    "provenance": "results/{run}/provenance.json",
    "comparison": "results/{run}/comparison.csv",
    "cash_flows": runs.cash_flows,
    "stages": runs.files(*NAME_OF_FILE),
}


rule figures:
    """Draw the figures as PNG and PDF."""
    input:
        **_RESULT_FILES,
    output:
        figures=directory("results/{run}/figures"),
    params:
        code=code_digest("figures"),
    log:
        "logs/{run}/figures.log",
    benchmark:
        "logs/{run}/figures.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    script:
        "../scripts/figures.py"


rule tables:
    """Write the tables as CSV files and as one workbook."""
    input:
        **_RESULT_FILES,
    output:
        tables=directory("results/{run}/tables"),
        workbook="results/{run}/results.xlsx",
    params:
        code=code_digest("tables"),
    log:
        "logs/{run}/tables.log",
    benchmark:
        "logs/{run}/tables.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/tables.py"


rule report:
    """Write the report, last of all."""
    input:
        **_RESULT_FILES,
        figures="results/{run}/figures",
        workbook="results/{run}/results.xlsx",
    output:
        report="results/{run}/report.html",
    params:
        code=code_digest("report"),
    log:
        "logs/{run}/report.log",
    benchmark:
        "logs/{run}/report.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/report.py"
