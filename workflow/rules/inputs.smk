rule pool:
    input:
        wiring.fits,
    output:
        wiring.work("{folder}/piece-{job}.json"),
    log:
        wiring.log("pool/{folder}-{job}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("pool"),
        runtime=wiring.minutes("pool"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("pool {log:q} {output:q} {wildcards.job}")


rule fits:
    input:
        wiring.fits,
        wiring.pieces,
    output:
        wiring.work("{folder}/fitted.json"),
    log:
        wiring.log("fits/{folder}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("fits"),
        runtime=wiring.minutes("fits"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("fits {log:q} {output:q}")


rule mesh:
    input:
        wiring.fits,
    output:
        wiring.work("{folder}/mesh.json"),
    log:
        wiring.log("mesh/{folder}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("mesh"),
        runtime=wiring.minutes("mesh"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("mesh {log:q} {output:q}")


rule sample:
    input:
        wiring.mesh,
        wiring.fits,
    output:
        wiring.work("{folder}/design.json"),
    log:
        wiring.log("sample/{folder}.log"),
    localrule: True
    threads: 1
    resources:
        mem_mb=wiring.memory("sample"),
        runtime=wiring.minutes("sample"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("sample {log:q} {output:q}")
