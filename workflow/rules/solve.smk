rule prepare:
    input:
        wiring.first_design,
    output:
        wiring.work("{folder}/prepared.json"),
    log:
        wiring.log("prepare/{folder}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("prepare"),
        runtime=wiring.minutes("prepare"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("prepare {log:q} {output:q}")


rule solve:
    input:
        wiring.work("{folder}/design.json"),
        wiring.prepared,
    output:
        wiring.work("{folder}/batch-{job}.json"),
    log:
        wiring.log("solve/{folder}-{job}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("solve"),
        runtime=wiring.minutes("solve"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("solve {log:q} {output:q} {wildcards.job}")


checkpoint fit:
    input:
        solves_before_round,
        wiring.fits,
    output:
        wiring.work("{folder}/round-{number}.json"),
    log:
        wiring.log("fit/{folder}-{number}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("fit"),
        runtime=wiring.minutes("fit"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("fit {log:q} {output:q} {wildcards.number}")


rule enrich:
    input:
        wiring.work("{folder}/round-{number}.json"),
    output:
        wiring.work("{folder}/enrich-{number}-{job}.json"),
    log:
        wiring.log("enrich/{folder}-{number}-{job}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("enrich"),
        runtime=wiring.minutes("enrich"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("enrich {log:q} {output:q} {wildcards.number} {wildcards.job}")
