# A rule for each declaration in feederplan/stages/, which names its inputs, config keys and outputs.
for stage in STAGES.values():
    logs = f"logs/{{run}}/{'{case}/' * stage.per_case}{stage.name}"

    rule:
        name:
            stage.name
        input:
            unpack(partial(runs.inputs, stage)),
        output:
            [f"results/{{run}}/{name}" for name in stage.output],
        params:
            config=partial(runs.settings, stage),
            contents=partial(runs.contents, stage),
            code=code_digest(stage.name),
        log:
            f"{logs}.log",
        benchmark:
            f"{logs}.benchmark.tsv"
        threads: stage.threads
        resources:
            mem_mb=stage.mem_mb,
            runtime=stage.runtime,
        script:
            "../scripts/stage.py"

    workflow.get_rule(stage.name).docstring = sys.modules[stage.function.__module__].__doc__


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
