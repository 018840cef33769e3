rule download:
    """Fetch a URL once."""
    localrule: True
    output:
        file="downloads/{key}/{name}",
    params:
        url=lambda wildcards: runs.urls[wildcards.key],
    log:
        "logs/downloads/{key}/{name}.log",
    benchmark:
        "logs/downloads/{key}/{name}.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=30,
    conda:
        "../../environment.yml"
    script:
        "../scripts/download.py"


rule profiles:
    """Clean the hourly wind, PV and load."""
    input:
        downloads=runs.downloads,
        tracked=hooks.TRACKED,
    output:
        profiles="results/{run}/profiles.csv",
        quality="results/{run}/data_quality.csv",
        notes="results/{run}/profile_notes.json",
    params:
        settings=runs.settings("profiles"),
        contents=runs.contents("profiles"),
        code=code_digest("profiles"),
    log:
        "logs/{run}/profiles.log",
    benchmark:
        "logs/{run}/profiles.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        "../../environment.yml"
    script:
        "../scripts/profiles.py"
