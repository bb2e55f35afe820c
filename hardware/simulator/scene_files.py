"""Finds the pictures in a picture file, an animation or a folder."""

import re
import struct
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

import sample_images
from hardware.rig import RigError
from sample_images import drawn

# The further pictures of other formats are previews, layers or other sizes of the first.
_SERIES_FORMATS = {"AVIF", "FLI", "GIF", "PNG", "TIFF", "WEBP"}
_NOT_PICTURES = {"BUFR", "EPS", "GRIB", "HDF5", "MPEG", "WMF"}  # which Pillow only recognises
# Pillow raises all of these on damaged files, most of them only past the first picture.
_DECODING_ERRORS = OSError, ValueError, SyntaxError, EOFError, LookupError, TypeError, struct.error


def is_picture_name(path: Path) -> bool:
    """Whether a file of this name in a folder is one of the folder's pictures."""
    Image.preinit()  # The usual formats. Loading the rest takes long.
    suffix = path.suffix.lower()
    kind = Image.EXTENSION.get(suffix) or Image.registered_extensions().get(suffix)
    return kind in Image.OPEN and kind not in _NOT_PICTURES and not path.name.startswith(".")


def folder_pictures(folder: Path) -> list[Path]:
    """The folder's pictures in natural order: 2 before 10."""
    with explained(folder):
        paths = [path for path in folder.iterdir() if is_picture_name(path) and not path.is_dir()]
    if not paths:
        raise RigError(
            f"The folder {str(folder)!r} holds no pictures. "
            "Put PNG, TIFF or JPEG files in it, or give one picture."
        )
    return sorted(paths, key=_natural_order)


def extent(path: Path) -> tuple[int, int]:
    """The number of pictures in a file and the pixels of the first, without decoding any."""
    with explained(path), open(path, "rb") as file, Image.open(file) as image:
        return _page_count(image), image.width * image.height


def pages(path: Path) -> Generator[Image.Image, None, None]:
    """Each picture in a file, upright and as a viewer shows it. Call it within `explained`."""
    with open(path, "rb") as file, Image.open(file) as image:
        count = _page_count(image)
        # An animated PNG may begin with a stand-in for viewers that cannot play it.
        first = 1 if count > 1 and image.info.get("default_image") else 0
        for index in range(first, count):
            if index:
                image.seek(index)
            is_tiff_page = index and image.format == "TIFF"
            if is_tiff_page and image.getexif().get(ExifTags.Base.NewSubfileType, 0) & 0b101:
                continue  # a thumbnail or a transparency mask
            yield ImageOps.exif_transpose(image)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn each way in which reading `path` can fail into a `RigError`."""
    name = str(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata, which a scene does not need
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            yield
    except FileNotFoundError:
        raise RigError(
            f"There is no picture {name!r}. "
            "Give a picture file, or one of the samples: "
            f"{', '.join(sample_images.NAMES + sample_images.BLANKS + drawn.NAMES)}."
        ) from None
    except UnidentifiedImageError:
        raise RigError(
            f"{name!r} is not a picture in a known format. Save it as PNG, TIFF or JPEG."
        ) from None
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise RigError(
            f"{name!r} has more than {Image.MAX_IMAGE_PIXELS:,} pixels. Save a smaller copy."
        ) from None
    except _DECODING_ERRORS as error:
        reason = getattr(error, "strerror", None) or error
        raise RigError(
            f"Cannot read the picture {name!r} ({reason}). Check the file, or give another."
        ) from error


def _page_count(image: Image.Image) -> int:
    return getattr(image, "n_frames", 1) if image.format in _SERIES_FORMATS else 1


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
