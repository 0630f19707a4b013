"""Jobs that use every program that can be converted, on a synthetic survey of 2 km in zone 54."""


def job(*steps):
    """Each step is a program and its answers, with | between the rows."""
    rows = []
    for number, step in enumerate(steps, 1):
        command, *answers = (each.strip() for each in step.split("|"))
        rows += [
            f":s{number} {command}",
            " .   ;# working dir.",
            "",
            *(f" {each}" for each in answers),
        ]
    return "\n".join([*rows, ":end\n"])


NODES = "3985.9 273.8 | 50 50 | 37 37"
FIELD = "49 -7.5 | 49 -7.5"
LINES = (
    "daq2asc | f1.daq | f1.asc | +0900",
    "daq2asc | box.daq | box.asc | +0900",
    "filtadasc | f1.asc | smooth.asc | 1",
    "xldam | f1.inf | raw.amp | 2020.415 | 14 | 1 | ",
    "xldam | box.inf | box.amp | 2020.415 | 14 | 1 | 0 0 0",
    "xldpn | f1.inf | 1 | +0900 | post.amp | 2020.415 | 14 | 5 | 0 0 10",
    "xldhg | bird.inf | 0 | 0 | base.gsm | bird.hgam | 2020.415 | 14 | 2.5 | 2",
    "despike | raw.amp | clean.amp",
    "despike | bird.hgam | clean.hgam",
    "ecomp | box.amp | box.ampc",
    "fcomp | box.amp | clean.amp | clean.ampc",
    "dvcorr | clean.ampc | base.gsm | final.amp",
    "pchkdv | base.gsm | base.ps",
    "pchkmag | 0 | f1.asc | log.ps",
    "pchkmag | 4 | bird.mag | bird.ps",
    "pchkres | 3 | bird.hgam | difference.ps",
    "pchkcomp | clean.ampc | compensation.ps",
    "xslina | final.amp | 1 | 2 | 0 | 0.5 | final.lin | 1 | 2 | 0",
    "xslin | 4 | final.lin | 1 | 2 | 0 | tokyo.lin | 2",
    "xslin | 0 | points.txt | 1 | 2 | 0 | 3 | 1 3 | 5 6 | points.lin | 1 | 2 | 0",
    f"ggrids | 1 | final.amp | 1 | 2 | 0 | 0.3 | Hills | 54 | 2 | 0 | {NODES} | hills.grd",
    f"ggrid | 4 | tokyo.lin | 2 | 0.3 | Tokyo | 54 | {NODES} | tokyo.grd",
)
GRIDS = (
    "sel | true.grd | Part | 3986.025 274.025 100 50 5 7 | part.grd",
    "txproj | true.grd | 71 | 36 0 | 138 30 | conic.grd",
    "gtopo | Ground | 54 | 3985.0 273.0 | 50 50 | 73 73 | topo.grd",
    "adjlv | true.grd | 12.5 | Plus | plus.grd",
    "gadd | true.grd | plus.grd | Sum | sum.grd",
    "gsub | plus.grd | true.grd | Less | less.grd",
    "gtrim | true.grd | part.grd | Trim | trim.grd",
    f"govlay | Over | 54 | {NODES} | over.grd | plus.grd | part.grd | ",
    f"gojoin | Join | 54 | {NODES} | 0.2 | join.grd | plus.grd | part.grd | ",
    f"gmerge | Merge | 54 | {NODES} | 0.1 | merge.grd | plus.grd | part.grd",
    "altx | true.grd | Flight | flight.grd",
    "rearx | true.grd | 2 | second.grd",
    "altchg | true.grd | 0 | 800 | Level | level.grd",
    "altchg | true.grd | 1 | topo.grd | Draped | draped.grd",
    "altchg | level.grd | 2 | true.grd | Back | back.grd",
    "altx | level.grd | High | high.grd",
    f"galtf | true.lin | 0.3 | Flown | 54 | {NODES} | flown.grd",
    f"galts | true.lin | 0.4 | Smooth | 54 | {NODES} | smooth.grd",
    f"tmcorr | true.grd | y | topo.grd | 5 | 1 500 | {FIELD} | free.grd | effect.grd",
    f"tmcfix | true.grd | topo.grd | 5 | 2 | 300 | {FIELD} | 1.5 | fixed.grd",
    "xplmap | true.grd | 1 | | | lines.ps | a4p | 15000 | 3 8 | 20 | 0.2 | n | n | n | y | n",
    "xplmapc | true.grd | 1 | | | colour.ps | a4l | 12500 | 3 | 4 | 20 | 0 | 12 | y | 0.8 | 18 1 "
    "| (nT) | y | 0 -1.5 | y | y | n | y | y | y | Map 1",
    "xplmapcs | true.grd | 2 | | | shaded.ps | A4L | 12500 | 3 4 | 20 | 300 | 12 | n | n | y | n "
    "| y | n",
)
CHAINS = (
    "emeq | true.grd | high.alt | 600 | 3 | cmup | ameq",
    "ameq | true.grd | cmup | ameq | 20",
    "ameqc | true.grd | cmup | ameq | 2 | 30",
    "cmeq | high.alt | ameq | 3 | cmeq.grd",
    f"emeqs | true.grd | high.alt | 600 | 3 | {FIELD} | cmups | ameqs",
    "ameqs | true.grd | cmups | ameqs | 5",
    "ameqsc | true.grd | cmups | ameqs | | 100",
    "cmeqs | high.alt | ameqs | 3 | cmeqs.grd",
    "rpmeqs | high.alt | ameqs | 3 | rpmeqs.grd",
    "edeq | true.lin | high.alt | 600 | 3 | cfup | adeq",
    "adeq | true.lin | cfup | adeq | 5",
    "adeqc | true.lin | cfup | adeq | 1 | 100",
    "cdeq | high.alt | adeq | 3 | cdeq.grd",
    f"edeqs | true.lin | high.alt | 600 | 3 | {FIELD} | cfups | adeqs",
    "adeqsc | true.lin | cfups | adeqs | 2 100",
    "adeqs | true.lin | cfups | adeqs | -60",
    "rpdeqs | high.alt | adeqs | 3 | rpdeqs.grd",
    "cdeqs | high.alt | adeqs | 3 | cdeqs.grd",
    *(
        step
        for number in (1, 2, 3)
        for step in (
            f"exdeq{number} | offset.lin | high.alt | 400 | 3 | cxfup | axdeq | axoff",
            "axdeqc | offset.lin | cxfup | axdeq | axoff | 2 | 200",
            f"cxdeq | high.alt | cxfup | axdeq | 3 | exdeq{number}.grd",
        )
    ),
    "exdeq4 | later.lin | 0 | high.alt | 400 | 3 | cxfup | axdeq | axoff",
    "axdeq | later.lin | cxfup | axdeq | axoff | 100",
    "genroff | later.lin | axoff | change.lin | 2",
    "cxdeq | high.alt | cxfup | axdeq | 3 | exdeq4.grd",
)
LOGS = (
    "alog2asc | a.bin | a.asc | +0900",
    "bdaq2asc | b.daq | b.asc | +0900",
    "dmaq2asc | d.stn | d.asc | +0900",
)
