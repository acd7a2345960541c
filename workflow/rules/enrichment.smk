# Each round fits the surfaces and decides how many `enrich` jobs follow. See mechrel.stages.rounds.


checkpoint surfaces:
    message:
        wiring.stages["surfaces"].purpose
    input:
        needs_of_round,
    output:
        wiring.work("{folder}/round-{number}.json"),
    log:
        wiring.log("surfaces/{folder}-{number}.log"),
    threads: wiring.stages["surfaces"].threads
    resources:
        mem_mb=wiring.memory("surfaces"),
        runtime=wiring.minutes("surfaces"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("mechrel.stages surfaces {threads} {log:q} {output:q} {wildcards.number}")


rule enrich:
    message:
        "Solve a share of the points that enrichment has chosen"
    input:
        ancient(wiring.work("{folder}/round-{number}.json")),
    output:
        wiring.work("{folder}/enrich-{number}-{job}.json"),
    log:
        wiring.log("enrich/{folder}-{number}-{job}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("surfaces"),
        runtime=wiring.minutes("surfaces"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("mechrel.stages enrich {threads} {log:q} {output:q} {wildcards.number} {wildcards.job}")
