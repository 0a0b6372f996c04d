"""What the detector makes of real sounds: `ear RECORDINGS [--tuning]`.

RECORDINGS is a folder of the public recordings that `docs/measurements.md` names. It scores the people who were held
out of all training and tuning, or with `--tuning` those on whom the thresholds were chosen.
"""

import argparse
import csv
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
from scipy.io import loadmat

from app.exchange.labels.matching import overlap
from app.research.ear.clips import HELD_OUT, fold_of, marked_coughs
from tests.support import trials
from tests.support.recordings import findings_in

QUIET_S = 3.0
SIGNS = ("coughing", "throat-clearing")
VOICED = ("crying", "laughing", "moaning", "screaming", "sighing", "yawning")
UNSCORED = ("sneezing", "nose-blowing")  # an examiner could call either a cough
NEAR_S = 0.5  # a swallow this near a rough mark is that mark's


def spans_by_kind(x, rate_hz, role, quiet_s=QUIET_S):
    """Each kind's spans in seconds, with quiet put around the clip that is a little fainter than its own."""
    pieces = x[: len(x) // 200 * 200].reshape(-1, 200).std(axis=1)
    x = np.pad(x - x.mean(), round(quiet_s * rate_hz))
    if quiet_s:
        x += np.random.default_rng(0).normal(0, max(0.5 * np.quantile(pieces, 0.1), 1e-4 * pieces.max()), len(x))
    findings = findings_in(x, rate_hz, role)
    spans = {kind: [] for kind in ("swallow", "possible_swallow", "cough", "possible_cough", "speech")}
    for event in (*findings.swallows, *findings.others):
        span = np.array(trials.span_s(event, findings)) - quiet_s
        spans.setdefault(getattr(event, "kind", "swallow"), []).append(tuple(span))
    return spans


def touches(span, spans):
    return any(overlap(span, other) > 0 for other in spans)


def share(tally, name, of):
    return f"{tally[name]} of {tally[of]} ({tally[name] / tally[of]:.0%})"


def coughs(folder, role, fold):
    marked, tally = marked_coughs(folder), Counter()
    for path in sorted(folder.glob("*.flac")):
        if fold_of(path.stem) == fold:
            spans = spans_by_kind(*soundfile.read(path), role)
            for cough in marked[path.name]:
                tally.update(coughs=1, heard=touches(cough, spans["cough"]), swallows=touches(cough, spans["swallow"]))
                tally.update(either=touches(cough, spans["cough"] + spans["possible_cough"]))
            if not marked[path.name]:
                tally.update(without=1, false=bool(spans["cough"]))
    print(f"  Coughs heard {share(tally, 'heard', 'coughs')}; with possible ones {share(tally, 'either', 'coughs')}")
    print(f"  Coughs counted as swallows {share(tally, 'swallows', 'coughs')}")
    print(f"  Recordings without a cough that get one {share(tally, 'false', 'without')}")


def other_sounds(folder, role, half):
    tally = Counter()
    for path in sorted(folder.glob("*/*.flac")):
        kind = path.parent.name
        if zlib.crc32(path.name.split("_")[0].encode()) % 2 != half or kind in UNSCORED:
            continue
        spans = spans_by_kind(*soundfile.read(path), role)
        is_noticed = bool(spans["cough"] or spans["possible_cough"])
        if kind in SIGNS:
            tally.update({"signs": 1, "noticed": is_noticed, kind: 1, f"{kind} noticed": is_noticed})
        else:
            tally.update(others=1, called=bool(spans["cough"]), doubted=is_noticed)
        group = "vocal" if kind in (*SIGNS, *VOICED) else "mouth"
        tally.update({group: 1, f"{group} counted": bool(spans["swallow"])})
    print(f"  Laughs and the like called coughs {share(tally, 'called', 'others')};", end=" ")
    print(f"or possible ones {share(tally, 'doubted', 'others')}")
    print(f"  Coughs and throat clears with either kind of cough {share(tally, 'noticed', 'signs')};", end=" ")
    print(f"throat clears alone {share(tally, 'throat-clearing noticed', 'throat-clearing')}")
    print(f"  Those and voiced sounds counted as swallows {share(tally, 'vocal counted', 'vocal')};", end=" ")
    print(f"panting and noises of lips, tongue and teeth {share(tally, 'mouth counted', 'mouth')}")


def throat_microphone(folder):
    with (folder / "labels.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    tally = Counter()
    for path in sorted(folder.glob("*.flac")):
        x, rate_hz = soundfile.read(path)
        spans = spans_by_kind(x, rate_hz, "mic", quiet_s=0)
        marks = [(float(r["onset_s"]) - NEAR_S, float(r["offset_s"]) + NEAR_S) for r in rows if r["file"] == path.name]
        tally.update(marks=len(marks), minutes=len(x) / rate_hz / 60)
        tally.update(found=sum(touches(mark, spans["swallow"]) for mark in marks))
        tally.update(either=sum(touches(mark, spans["swallow"] + spans["possible_swallow"]) for mark in marks))
        tally.update(others=sum(not touches(span, marks) for span in spans["swallow"]))
        tally.update({kind: len(spans[kind]) for kind in ("possible_swallow", "cough", "possible_cough")})
    print(f"Throat microphone: found {share(tally, 'found', 'marks')};", end=" ")
    print(f"with possible ones {share(tally, 'either', 'marks')}. A minute:", end=" ")
    kinds = ("others", "possible_swallow", "cough", "possible_cough")
    print(", ".join(f"{tally[kind] / tally['minutes']:.1f} {kind}" for kind in kinds))


def swallow_sounds(path):
    cells, tally = loadmat(path), Counter()
    for clip in (*cells["fluid"].flat, *cells["solid"].flat):
        spans = spans_by_kind(clip.ravel().astype(float), 20_000, "mic")
        tally.update(clips=1, found=bool(spans["swallow"]), signs=bool(spans["cough"] or spans["possible_cough"]))
    print(f"Clips of one swallow: found {share(tally, 'found', 'clips')}; {tally['signs']} with any kind of cough")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--tuning", action="store_true")
    options = parser.parse_args()
    for role in ("mic", "ap"):
        print(f"As {role}:")
        coughs(options.recordings / "cough-sounds", role, HELD_OUT + options.tuning)
        other_sounds(options.recordings / "other-sounds", role, half=int(not options.tuning))
    throat_microphone(options.recordings / "throat-microphone")
    swallow_sounds(options.recordings / "swallow-sounds" / "fluid-and-solid.mat")


if __name__ == "__main__":
    main()
