# A case's plan. After `measures`, feeder.json stands for the case's reinforced_feeder.json, if it has one.
# The longest jobs go first. Else `plan` would wait for its second core while another case's long job holds it.


rule measures:
    """Choose the case's grid measures, or make those of a given plan."""
    input:
        network=runs.input("measures", "network.json"),
        clusters=runs.input("measures", "clusters.csv"),
        profiles=runs.input("measures", "profiles.csv"),
        sections=runs.input("measures", "outage_sections.csv"),  # if measures depend on outages
    output:
        reinforced_feeder="results/{run}/cases/{case}/reinforced_feeder.json",
        reinforced_network="results/{run}/cases/{case}/reinforced_network.json",
        start="results/{run}/cases/{case}/start.csv",
        measures="results/{run}/cases/{case}/measures.json",
    params:
        **runs.params("measures"),
    log:
        "logs/{run}/{case}/measures.log",
    benchmark:
        "logs/{run}/{case}/measures.benchmark.tsv"
    threads: 1  # most of its work is serial
    priority: 1
    resources:
        mem_mb=2000,
        runtime=240,
    script:
        "../scripts/measures.py"


rule relax:
    """Search by cuts on the typical days, for their bound."""
    input:
        feeder=runs.input("relax", "feeder.json"),  # none of the three, if the case builds nothing
        clusters=runs.input("relax", "clusters.csv"),
        scenarios=runs.input("relax", "scenarios.csv"),
        tracked=TRACKED,  # reruns results that Snakemake has no record of
    output:
        relaxation="results/{run}/cases/{case}/relaxation.json",
    params:
        **runs.params("relax"),
    log:
        "logs/{run}/{case}/relax.log",
    benchmark:
        "logs/{run}/{case}/relax.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/relax.py"


rule plan:
    """Search for the plan."""
    input:
        feeder=runs.input("plan", "feeder.json"),
        clusters=runs.input("plan", "clusters.csv"),
        scenarios=runs.input("plan", "scenarios.csv"),
        profiles=runs.input("plan", "profiles.csv"),  # if it plans on the real days
        relaxation=runs.input("plan", "cases/{case}/relaxation.json"),  # if that is its method, on typical days
        start=runs.input("plan", "cases/{case}/start.csv"),  # if it may change the grid
    output:
        plan="results/{run}/cases/{case}/plan.csv",
        search="results/{run}/cases/{case}/search.json",
        search_dispatch="results/{run}/cases/{case}/search_dispatch.csv",
        convergence="results/{run}/cases/{case}/convergence.csv",
        alternatives="results/{run}/cases/{case}/alternatives.csv",
    params:
        **runs.params("plan"),
    log:
        "logs/{run}/{case}/plan.log",
    benchmark:
        "logs/{run}/{case}/plan.benchmark.tsv"
    threads: 2
    priority: 1
    resources:
        mem_mb=2000,
        runtime=240,
    script:
        "../scripts/plan.py"
