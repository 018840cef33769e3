rule sample:
    """Draw days from KDE margins and a Frank copula for each hour."""
    input:
        profiles=runs.file("profiles", "profiles.csv"),
    output:
        samples="results/{run}/samples.csv",
    params:
        settings=runs.settings("sample"),
        code=code_digest("sample"),
    log:
        "logs/{run}/sample.log",
    benchmark:
        "logs/{run}/sample.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        "../../environment.yml"
    script:
        "../scripts/sample.py"


rule typical_days:
    """Reduce the samples by K-means, and add extreme days."""
    input:
        profiles=runs.file("profiles", "profiles.csv"),
        samples=runs.file("sample", "samples.csv"),
    output:
        days="results/{run}/scenarios.csv",
    params:
        settings=runs.settings("typical_days"),
        code=code_digest("typical_days"),
    log:
        "logs/{run}/typical_days.log",
    benchmark:
        "logs/{run}/typical_days.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        "../../environment.yml"
    script:
        "../scripts/typical_days.py"
