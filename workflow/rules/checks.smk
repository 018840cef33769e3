# What a case's plan does, and how good it is. A case with measures is judged on its reinforced feeder and network.


rule check:
    """Solve the plan again with cvxpy, and replay it in pandapower."""
    input:
        network=runs.input("check", "network.json"),
        scenarios=runs.input("check", "scenarios.csv"),
        plan=runs.input("check", "cases/{case}/plan.csv"),
        search=runs.input("check", "cases/{case}/search.json"),
        search_dispatch=runs.input("check", "cases/{case}/search_dispatch.csv"),
        measures=runs.input("check", "cases/{case}/measures.json"),  # if it may change the grid
    output:
        summary="results/{run}/cases/{case}/summary.json",
        dispatch="results/{run}/cases/{case}/dispatch.csv",
        hourly="results/{run}/cases/{case}/hourly.csv",
        voltages="results/{run}/cases/{case}/voltages.csv",
        planned_network="results/{run}/cases/{case}/network.json",
    params:
        **runs.params("check"),
    log:
        "logs/{run}/{case}/check.log",
    benchmark:
        "logs/{run}/{case}/check.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    script:
        "../scripts/check.py"


rule bound:
    """Set the plan's objective against the lower bound, on the typical days."""
    input:
        relaxation=runs.input("bound", "cases/{case}/relaxation.json"),
        search=runs.input("bound", "cases/{case}/search.json"),
        summary=runs.input("bound", "cases/{case}/summary.json"),
    output:
        bound="results/{run}/cases/{case}/bound.json",
    params:
        **runs.params("bound"),
    log:
        "logs/{run}/{case}/bound.log",
    benchmark:
        "logs/{run}/{case}/bound.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    script:
        "../scripts/bound.py"


rule measures_bound:
    """Bound the cost of every allowed set of grid measures, on the real days."""
    input:
        network=runs.input("measures_bound", "network.json"),  # with no measures
        reinforced_feeder=runs.input("measures_bound", "cases/{case}/reinforced_feeder.json"),
        clusters=runs.input("measures_bound", "clusters.csv"),
        profiles=runs.input("measures_bound", "profiles.csv"),
        plan=runs.input("measures_bound", "cases/{case}/plan.csv"),
        measures=runs.input("measures_bound", "cases/{case}/measures.json"),
    output:
        measures_bound="results/{run}/cases/{case}/measures_bound.json",
    params:
        **runs.params("measures_bound"),
    log:
        "logs/{run}/{case}/measures_bound.log",
    benchmark:
        "logs/{run}/{case}/measures_bound.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    script:
        "../scripts/measures_bound.py"


rule year:
    """Dispatch the plan on every real day, and bound how much better any plan could be there."""
    input:
        network=runs.input("year", "network.json"),
        clusters=runs.input("year", "clusters.csv"),
        profiles=runs.input("year", "profiles.csv"),
        stays=runs.input("year", "stays.csv"),
        plan=runs.input("year", "cases/{case}/plan.csv"),
        search=runs.input("year", "cases/{case}/search.json"),
        summary=runs.input("year", "cases/{case}/summary.json"),
        measures_bound=runs.input("year", "cases/{case}/measures_bound.json"),  # if it chooses measures
    output:
        year="results/{run}/cases/{case}/year.json",
        year_days="results/{run}/cases/{case}/year_days.csv",
        violations="results/{run}/cases/{case}/violations.csv",
        year_hourly="results/{run}/cases/{case}/year_hourly.csv",
        bills="results/{run}/cases/{case}/bills.csv",
        year_buses="results/{run}/cases/{case}/year_buses.csv",
        year_dispatch="results/{run}/cases/{case}/year_dispatch.csv",
    params:
        **runs.params("year"),
    log:
        "logs/{run}/{case}/year.log",
    benchmark:
        "logs/{run}/{case}/year.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/year.py"


rule binding:
    """Find the limits that hold the plan back, and what easing each is worth."""
    input:
        feeder=runs.input("binding", "feeder.json"),
        clusters=runs.input("binding", "clusters.csv"),
        scenarios=runs.input("binding", "scenarios.csv"),
        profiles=runs.input("binding", "profiles.csv"),  # if it plans on the real days
        plan=runs.input("binding", "cases/{case}/plan.csv"),
    output:
        binding="results/{run}/cases/{case}/binding.csv",
    params:
        **runs.params("binding"),
    log:
        "logs/{run}/{case}/binding.log",
    benchmark:
        "logs/{run}/{case}/binding.benchmark.tsv"
    threads: 2
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/binding.py"


rule hosting:
    """Find the most PV, wind or load that each bus can add."""
    input:
        feeder=runs.input("hosting", "feeder.json"),
        profiles=runs.input("hosting", "profiles.csv"),
        plan=runs.input("hosting", "cases/{case}/plan.csv"),  # if it builds anything
        downloads=runs.downloads_for("hosting"),
    output:
        hosting="results/{run}/cases/{case}/hosting.csv",
    params:
        **runs.params("hosting"),
    log:
        "logs/{run}/{case}/hosting.log",
    benchmark:
        "logs/{run}/{case}/hosting.benchmark.tsv"
    threads: 2
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/hosting.py"


rule outages:
    """Find what each fault leaves without supply, and how long the islands last."""
    input:
        network=runs.input("outages", "network.json"),
        profiles=runs.input("outages", "profiles.csv"),
        sections=runs.input("outages", "outage_sections.csv"),
        customers=runs.input("outages", "outage_customers.csv"),
        plan=runs.input("outages", "cases/{case}/plan.csv"),
    output:
        outages="results/{run}/cases/{case}/outages.json",
        outage_buses="results/{run}/cases/{case}/outage_buses.csv",
        backfeed="results/{run}/cases/{case}/backfeed.csv",
        survival="results/{run}/cases/{case}/survival.csv",
    params:
        **runs.params("outages"),
    log:
        "logs/{run}/{case}/outages.log",
    benchmark:
        "logs/{run}/{case}/outages.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/outages.py"


rule returns:
    """Find each technology's own return, by a replay of the year without it."""
    input:
        network=runs.input("returns", "network.json"),
        profiles=runs.input("returns", "profiles.csv"),
        stays=runs.input("returns", "stays.csv"),
        plan=runs.input("returns", "cases/{case}/plan.csv"),
        summary=runs.input("returns", "cases/{case}/summary.json"),
        year=runs.input("returns", "cases/{case}/year.json"),
    output:
        returns="results/{run}/cases/{case}/returns.csv",
    params:
        **runs.params("returns"),
    log:
        "logs/{run}/{case}/returns.log",
    benchmark:
        "logs/{run}/{case}/returns.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/returns.py"


rule connections:
    """Answer the queue of connection requests."""
    input:
        network=runs.input("connections", "network.json"),
        profiles=runs.input("connections", "profiles.csv"),
        downloads=runs.downloads_for("connections"),
    output:
        connections="results/{run}/connections.csv",
        connection_measures="results/{run}/connection_measures.csv",
    params:
        **runs.params("connections"),
    log:
        "logs/{run}/connections.log",
    benchmark:
        "logs/{run}/connections.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/connections.py"


rule opendss:
    """Write the plan, and the study's year, as scripts for the user's OpenDSS model."""
    input:
        network=runs.input("opendss", "network.json"),
        profiles=runs.input("opendss", "profiles.csv"),
        plan=runs.input("opendss", "cases/{case}/plan.csv"),
        year_dispatch=runs.input("opendss", "cases/{case}/year_dispatch.csv"),
    output:
        plan_script="results/{run}/cases/{case}/plan.dss",
        year_script="results/{run}/cases/{case}/plan_year.dss",
    params:
        **runs.params("opendss"),
    log:
        "logs/{run}/{case}/opendss.log",
    benchmark:
        "logs/{run}/{case}/opendss.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    script:
        "../scripts/opendss.py"
