rule pool:
    input:
        wiring.fits,
    output:
        WORK + "{folder}/piece-{job}.json",
    log:
        LOGS + "pool/{folder}-{job}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("pool"),
        runtime=wiring.minutes("pool"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " pool {log:q} {output[0]:q} {wildcards.job}"


rule fits:
    input:
        wiring.fits,
        wiring.pieces,
    output:
        WORK + "{folder}/fitted.json",
    log:
        LOGS + "fits/{folder}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("fits"),
        runtime=wiring.minutes("fits"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " fits {log:q} {output[0]:q}"


rule mesh:
    input:
        wiring.fits,
    output:
        WORK + "{folder}/mesh.json",
    log:
        LOGS + "mesh/{folder}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("mesh"),
        runtime=wiring.minutes("mesh"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " mesh {log:q} {output[0]:q}"


rule sample:
    input:
        wiring.mesh,
        wiring.fits,
    output:
        WORK + "{folder}/design.json",
    log:
        LOGS + "sample/{folder}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=wiring.memory("sample"),
        runtime=wiring.minutes("sample"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " sample {log:q} {output[0]:q}"
