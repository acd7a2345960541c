rule prepare:
    input:
        wiring.first_design,
    output:
        WORK + "{folder}/prepared.json",
    log:
        LOGS + "prepare/{folder}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("prepare"),
        runtime=wiring.minutes("prepare"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " prepare {log:q} {output[0]:q}"


rule solve:
    input:
        WORK + "{folder}/design.json",
        wiring.prepared,
    output:
        WORK + "{folder}/batch-{job}.json",
    log:
        LOGS + "solve/{folder}-{job}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("solve"),
        runtime=wiring.minutes("solve"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " solve {log:q} {output[0]:q} {wildcards.job}"


checkpoint fit:
    input:
        solves_before_round,
        wiring.fits,
    output:
        WORK + "{folder}/round-{number}.json",
    log:
        LOGS + "fit/{folder}-{number}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("fit"),
        runtime=wiring.minutes("fit"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " fit {log:q} {output[0]:q} {wildcards.number}"


rule enrich:
    input:
        WORK + "{folder}/round-{number}.json",
    output:
        WORK + "{folder}/enrich-{number}-{job}.json",
    log:
        LOGS + "enrich/{folder}-{number}-{job}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("enrich"),
        runtime=wiring.minutes("enrich"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " enrich {log:q} {output[0]:q} {wildcards.number} {wildcards.job}"
