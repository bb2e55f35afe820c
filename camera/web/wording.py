"""The library's advice names commands and options. On the page it names the page's controls."""

import re

_PHRASES = {
    r" Mend it with spc import (?![^.]*original file)[^.]*\.": "",  # It has a button.
    r", as with spc reconstruct --pictures \d+": "",
    r", with --resume and a higher --ratio": "",
    r"spc import --steady-light": "“Mend”",
    r"(spc acquire )?--resume": "“Resume”",
    r"spc check": "“Check the rig”, under Align",
    r"Leave out --until": "Empty “Stop at this quality”",
    r"Leave out --probes or --until": "Take more masks, or empty “Stop at this quality”",
    r"Leave out --color": "Untick “Colour”",
    r"(?<=Give a larger )--size|(?<=Give )patterns, or --size": "“Size in pixels”",
    r"--repeat(?= and --fresh-masks)": "“Pictures in a series”",
    r"Reconstruct the (dark|flat) by itself": r"Open the \1 under “Recordings”",
    r"^(Form|Wishes)'s \w+ (?=must be a whole number)": "That ",
    r"--no-repairs": "“No repairs”",
    r"--fresh-masks": "“Fresh masks”",
    r"--scheme pairs": "“Shown as pairs”",
    r"--laser-period": "“Laser period”",
    r"--irf": "“Response”",
    r"--blur and --psf": "“Blur”",
    r"--flat": "“Flat”",
    r"--dark": "“Dark”",
    r"--pictures": "“Cut into pictures”",
    r"--pixel-size": "“Pixel size”",
    r"--size (?=\d+x\d+ (?!--))": "the size ",
    r"spc import (?=--)": "",
    r"Give a \.spc file made by spc acquire, .*": "Other files of readings go in under “Import”.",
}


def for_the_page(sentence: str) -> str:
    """What is left are options of the import, which the page makes into links to their fields."""
    for phrase, control in _PHRASES.items():
        sentence = re.sub(phrase, control, sentence)
    return sentence
