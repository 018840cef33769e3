# What to build when. These rules start from the grid as it stands, and choose measures of their own.


rule futures:
    """Read what a pathway's futures need: later networks, weather and temperature."""
    input:
        network=runs.input("futures", "network.json"),
        profiles=runs.input("futures", "profiles.csv"),
        downloads=runs.downloads_for("futures"),
    output:
        futures="results/{run}/futures.json",
        future_profiles="results/{run}/future_profiles.csv",
    params:
        **runs.params("futures"),
    log:
        "logs/{run}/futures.log",
    benchmark:
        "logs/{run}/futures.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/futures.py"


rule pathway_alone:
    """Plan one future as if it were certain."""
    input:
        network=runs.input("pathway_alone", "network.json"),
        clusters=runs.input("pathway_alone", "clusters.csv"),
        futures=runs.input("pathway_alone", "futures.json"),
        future_profiles=runs.input("pathway_alone", "future_profiles.csv"),
        plan=runs.input("pathway_alone", "cases/{case}/plan.csv"),
        sections=runs.input("pathway_alone", "outage_sections.csv"),  # if the back-feed is held
    output:
        alone="results/{run}/cases/{case}/futures/{future}/alone.json",
    params:
        **runs.params("pathway_alone"),
    log:
        "logs/{run}/{case}/{future}/pathway_alone.log",
    benchmark:
        "logs/{run}/{case}/{future}/pathway_alone.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    script:
        "../scripts/pathway_alone.py"


rule pathway_search:
    """Search for the pathway of all futures together."""
    input:
        network=runs.input("pathway_search", "network.json"),
        clusters=runs.input("pathway_search", "clusters.csv"),
        futures=runs.input("pathway_search", "futures.json"),
        future_profiles=runs.input("pathway_search", "future_profiles.csv"),
        plan=runs.input("pathway_search", "cases/{case}/plan.csv"),
        sections=runs.input("pathway_search", "outage_sections.csv"),  # if the back-feed is held
        alone=runs.input("pathway_search", "cases/{case}/futures/{future}/alone.json"),  # of every future
    output:
        pathway_search="results/{run}/cases/{case}/pathway_search.json",
    params:
        **runs.params("pathway_search"),
    log:
        "logs/{run}/{case}/pathway_search.log",
    benchmark:
        "logs/{run}/{case}/pathway_search.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=240,
    script:
        "../scripts/pathway_search.py"


rule pathway_check:
    """Replay one future of the pathway on every real hour, and bound its units."""
    input:
        network=runs.input("pathway_check", "network.json"),
        clusters=runs.input("pathway_check", "clusters.csv"),
        futures=runs.input("pathway_check", "futures.json"),
        future_profiles=runs.input("pathway_check", "future_profiles.csv"),
        plan=runs.input("pathway_check", "cases/{case}/plan.csv"),
        sections=runs.input("pathway_check", "outage_sections.csv"),  # if outages are studied
        pathway_search=runs.input("pathway_check", "cases/{case}/pathway_search.json"),
    output:
        checked="results/{run}/cases/{case}/futures/{future}/checked.json",
        future_buses="results/{run}/cases/{case}/futures/{future}/buses.csv",
    params:
        **runs.params("pathway_check"),
    log:
        "logs/{run}/{case}/{future}/pathway_check.log",
    benchmark:
        "logs/{run}/{case}/{future}/pathway_check.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    script:
        "../scripts/pathway_check.py"


rule pathway:
    """Write the pathway, its costs, and what defers each measure."""
    input:
        futures=runs.input("pathway", "futures.json"),
        pathway_search=runs.input("pathway", "cases/{case}/pathway_search.json"),
        checked=runs.input("pathway", "cases/{case}/futures/{future}/checked.json"),  # of every future
    output:
        pathway="results/{run}/cases/{case}/pathway.csv",
        pathway_summary="results/{run}/cases/{case}/pathway.json",
        deferral="results/{run}/cases/{case}/deferral.csv",
    params:
        **runs.params("pathway"),
    log:
        "logs/{run}/{case}/pathway.log",
    benchmark:
        "logs/{run}/{case}/pathway.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/pathway.py"
