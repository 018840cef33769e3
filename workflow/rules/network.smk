rule network:
    """Import the network as a radial feeder."""
    input:
        tracked=hooks.TRACKED,
    output:
        feeder="results/{run}/feeder.json",
        network="results/{run}/network.json",
    params:
        settings=runs.settings("network"),
        contents=runs.contents("network"),
        code=code_digest("network"),
    log:
        "logs/{run}/network.log",
    benchmark:
        "logs/{run}/network.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        "../../environment.yml"
    script:
        "../scripts/network.py"


rule cluster:
    """Partition the feeder by electrical distance."""
    input:
        feeder=runs.file("network", "feeder.json"),
    output:
        clusters="results/{run}/clusters.csv",
        elbow="results/{run}/elbow.csv",
    params:
        settings=runs.settings("cluster"),
        code=code_digest("cluster"),
    log:
        "logs/{run}/cluster.log",
    benchmark:
        "logs/{run}/cluster.benchmark.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        "../../environment.yml"
    script:
        "../scripts/cluster.py"
