import csv
from pathlib import Path


def test_the_table_the_json_and_the_files_agree(spc):
    simulated = spc("simulate coffee --size 24 --ratio 0.5 --save run.spc -o t.png --json").json
    line = "compare run.spc --truth coffee --methods dgi,wavelet --ratios 25% --counts 288"
    facts = spc(f"{line} -o s.csv --report s.svg --json").json
    points = facts["points"]
    assert [p["masks"] for p in points] == [144, 288] * 2 and not facts["fitted"]
    assert abs(points[-1]["psnr"] - simulated["psnr"]) < 1e-3
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert rows == [{key: str(value) for key, value in point.items()} for point in points]
    assert ">SSIM</text>" in Path("s.svg").read_text(encoding="utf-8")
    assert f"{points[-1]['ssim']:.3f}" in spc(line).out

    line = "compare run.spc --truth t.png --methods dgi"
    assert "were fitted" in spc(line).out
    assert "also an input" in spc(f"{line} --report t.png", status=1).err
    assert "not a count" in spc(f"{line} --counts some", status=1).err
