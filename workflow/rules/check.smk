rule check:
    """Solve the plan again with socp, and replay it in pandapower."""
    input:
        feeder=runs.file("network", "feeder.json"),
        network=runs.file("network", "network.json"),
        days=runs.file("typical_days", "scenarios.csv"),
        plan=runs.file("plan", "plan.csv"),
        search=runs.file("plan", "search.json"),
        searched=runs.file("plan", "search_dispatch.csv"),
    output:
        summary="results/{run}/cases/{case}/summary.json",
        dispatch="results/{run}/cases/{case}/dispatch.csv",
        hourly="results/{run}/cases/{case}/hourly.csv",
        voltages="results/{run}/cases/{case}/voltages.csv",
        network="results/{run}/cases/{case}/network.json",
    params:
        settings=runs.settings("check"),
        code=code_digest("check"),
    log:
        "logs/{run}/{case}/check.log",
    benchmark:
        "logs/{run}/{case}/check.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    conda:
        "../../environment.yml"
    script:
        "../scripts/check.py"


rule bound:
    """Set the plan's objective against the lower bound."""
    input:
        relaxed=runs.file("relax", "relaxation.json"),
        search=runs.file("plan", "search.json"),
        summary=runs.file("check", "summary.json"),
    output:
        bound="results/{run}/cases/{case}/bound.json",
    params:
        code=code_digest("bound"),
    log:
        "logs/{run}/{case}/bound.log",
    benchmark:
        "logs/{run}/{case}/bound.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        "../../environment.yml"
    script:
        "../scripts/bound.py"


rule year:
    """Dispatch the plan on every real day."""
    input:
        feeder=runs.file("network", "feeder.json"),
        network=runs.file("network", "network.json"),
        profiles=runs.file("profiles", "profiles.csv"),
        plan=runs.file("plan", "plan.csv"),
        summary=runs.file("check", "summary.json"),
    output:
        summary="results/{run}/cases/{case}/year.json",
        days="results/{run}/cases/{case}/year_days.csv",
    params:
        settings=runs.settings("year"),
        code=code_digest("year"),
    log:
        "logs/{run}/{case}/year.log",
    benchmark:
        "logs/{run}/{case}/year.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    conda:
        "../../environment.yml"
    script:
        "../scripts/year.py"
