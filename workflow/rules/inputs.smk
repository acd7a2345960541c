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
    threads: 1
    resources:
        mem_mb=wiring.memory("sample"),
        runtime=wiring.minutes("sample"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " sample {log:q} {output[0]:q}"
