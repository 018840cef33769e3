rule relax:
    """Choose sizes and dispatch in one cone program, for the bound."""
    input:
        feeder=runs.file("network", "feeder.json"),
        clusters=runs.file("cluster", "clusters.csv"),
        days=runs.file("typical_days", "scenarios.csv"),
    output:
        relaxed="results/{run}/cases/{case}/relaxation.json",
    params:
        settings=runs.settings("relax"),
        contents=runs.contents("plan"),
        code=code_digest("relax"),
    log:
        "logs/{run}/{case}/relax.log",
    benchmark:
        "logs/{run}/{case}/relax.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=120,
    conda:
        "../../environment.yml"
    script:
        "../scripts/relax.py"


rule plan:
    """Search for the plan."""
    input:
        feeder=runs.file("network", "feeder.json"),
        clusters=runs.file("cluster", "clusters.csv"),
        days=runs.file("typical_days", "scenarios.csv"),
        relaxed=runs.starting_point,
    output:
        plan="results/{run}/cases/{case}/plan.csv",
        facts="results/{run}/cases/{case}/search.json",
        dispatch="results/{run}/cases/{case}/search_dispatch.csv",
        convergence="results/{run}/cases/{case}/convergence.csv",
        alternatives="results/{run}/cases/{case}/alternatives.csv",
    params:
        settings=runs.settings("plan"),
        contents=runs.contents("plan"),
        code=code_digest("plan"),
    log:
        "logs/{run}/{case}/plan.log",
    benchmark:
        "logs/{run}/{case}/plan.benchmark.tsv"
    threads: 2
    resources:
        mem_mb=2000,
        runtime=240,
    conda:
        "../../environment.yml"
    script:
        "../scripts/plan.py"
