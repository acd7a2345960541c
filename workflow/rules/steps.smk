# One rule for each step in mechrel.analysis.pipeline.STEPS, under the step's own name.
# The step `surfaces` may take several rounds of jobs, so its rules are in enrichment.smk.

for stage in [stage for name, stage in wiring.stages.items() if name != "surfaces"]:

    rule:
        name:
            stage.name
        message:
            stage.purpose
        input:
            needs_of(stage.name),
        output:
            wiring.work(stage.output),
        log:
            wiring.log(stage.log),
        params:
            stage=stage.name,
        localrule: stage.is_local
        threads: stage.threads
        resources:
            mem_mb=wiring.memory(stage.name),
            runtime=wiring.minutes(stage.name),
        conda:
            "../envs/mechrel.yaml"
        shell:
            wiring.command("mechrel.stages {params.stage} {threads} {log:q} {output:q}")
