# The user's feeder and series, and the clusters and days that every case shares.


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
    script:
        "../scripts/download.py"


rule network:
    """Import the network as a radial feeder."""
    input:
        tracked=TRACKED,  # reruns results that Snakemake has no record of
    output:
        feeder="results/{run}/feeder.json",
        network="results/{run}/network.json",
        own_series="results/{run}/own_series.csv",
    params:
        **runs.params("network"),
    log:
        "logs/{run}/network.log",
    benchmark:
        "logs/{run}/network.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/network.py"


rule profiles:
    """Clean the hourly wind, PV, load and prices."""
    input:
        feeder=runs.input("profiles", "feeder.json"),  # if it may have series of its own, or plant that follows the weather
        own_series=runs.input("profiles", "own_series.csv"),  # if it may have series of its own
        downloads=runs.downloads_for("profiles"),
        tracked=TRACKED,  # reruns results that Snakemake has no record of
    output:
        profiles="results/{run}/profiles.csv",
        data_quality="results/{run}/data_quality.csv",
        profile_notes="results/{run}/profile_notes.json",
        stays="results/{run}/stays.csv",
    params:
        **runs.params("profiles"),
    log:
        "logs/{run}/profiles.log",
    benchmark:
        "logs/{run}/profiles.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/profiles.py"


rule cluster:
    """Partition the feeder by electrical distance."""
    input:
        feeder=runs.input("cluster", "feeder.json"),
    output:
        clusters="results/{run}/clusters.csv",
        elbow="results/{run}/elbow.csv",
    params:
        **runs.params("cluster"),
    log:
        "logs/{run}/cluster.log",
    benchmark:
        "logs/{run}/cluster.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/cluster.py"


rule sample:
    """Draw days from KDE margins and a Frank copula for each hour."""
    input:
        profiles=runs.input("sample", "profiles.csv"),
    output:
        samples="results/{run}/samples.csv",
    params:
        **runs.params("sample"),
    log:
        "logs/{run}/sample.log",
    benchmark:
        "logs/{run}/sample.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/sample.py"


rule typical_days:
    """Reduce the samples by K-means, and add extreme days."""
    input:
        profiles=runs.input("typical_days", "profiles.csv"),
        samples=runs.input("typical_days", "samples.csv"),
        feeder=runs.input("typical_days", "feeder.json"),  # if it may have series of its own
    output:
        scenarios="results/{run}/scenarios.csv",
    params:
        **runs.params("typical_days"),
    log:
        "logs/{run}/typical_days.log",
    benchmark:
        "logs/{run}/typical_days.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/typical_days.py"


rule sections:
    """Settle the failures, switchgear and customers that a study of outages works with."""
    input:
        network=runs.input("sections", "network.json"),
    output:
        sections="results/{run}/outage_sections.csv",
        customers="results/{run}/outage_customers.csv",
        outage_notes="results/{run}/outage_notes.json",
    params:
        **runs.params("sections"),
    log:
        "logs/{run}/sections.log",
    benchmark:
        "logs/{run}/sections.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/sections.py"
