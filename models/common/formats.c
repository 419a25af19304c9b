#include "formats.h"

#include <stdbool.h>
#include <string.h>

#define SEARCHED_BYTES (1 << 20)

#define AT(offset, bytes) offset, sizeof(bytes) - 1, bytes
#define PACKED(what, command) "this is " what ", not plain text; unpack it with `" command "`"
#define SHEET(what) "this is " what ", not plain text; save the sheet as CSV"
#define DOCUMENT(what) "this is " what ", not plain text; export its data as text"
#define WEB_PAGE "this is a web page, not plain text; download the raw file, or save it as CSV"

/* The first that fits counts. */
static const struct {
    size_t offset, length;
    const char *signature;
    const char *description;
    const char *within; /* if not NULL, this must come somewhere too */
} packagings[] = {
    {AT(0, "\x1f\x8b"), PACKED("a gzip file", "gunzip FILE")},
    {AT(0, "\x1f\x9d"), PACKED("a compressed .Z file", "gunzip FILE")},
    {AT(0, "BZh"), PACKED("a bzip2 file", "bunzip2 FILE"), "1AY&SY"},
    {AT(0, "\3757zXZ"), PACKED("an xz file", "unxz FILE")},
    {AT(0, "\x28\xb5\x2f\xfd"), PACKED("a Zstandard file", "unzstd FILE")},
    {AT(0, "\x04\x22\x4d\x18"), PACKED("an LZ4 file", "unlz4 FILE")},
    {AT(0, "7z\xbc\xaf\x27\x1c"), PACKED("a 7-Zip archive", "7z x FILE")},
    {AT(0, "Rar!\x1a\x07"), PACKED("a RAR archive", "unrar x FILE")},
    {AT(257, "ustar\0"), PACKED("a tar archive", "tar -xf FILE")},
    {AT(257, "ustar  \0"), PACKED("a tar archive", "tar -xf FILE")},
    {AT(0, "PK\3\4"), SHEET("an OpenDocument spreadsheet"), "opendocument.spreadsheet"},
    {AT(0, "PK\3\4"), SHEET("an Excel spreadsheet"), "xl/"},
    {AT(0, "PK\3\4"), DOCUMENT("a Word document"), "word/"},
    {AT(0, "PK\3\4"),
     PACKED("a ZIP archive", "unzip FILE") ", or save it as CSV if it is a spreadsheet"},
    {AT(0, "\xd0\xcf\x11\xe0"), SHEET("an Excel spreadsheet or another Office file")},
    {AT(0, "<?xml "), SHEET("a spreadsheet in XML"), ":spreadsheet"},
    {AT(0, "<!DOCTYPE html"), WEB_PAGE},
    {AT(0, "<!doctype html"), WEB_PAGE},
    {AT(0, "<html"), WEB_PAGE, "<head"},
    {AT(0, "%PDF-"), DOCUMENT("a PDF document"), " obj"},
    {AT(0, "{\\rtf"), DOCUMENT("an RTF document")},
    {AT(0, "SQLite format 3\0"), DOCUMENT("an SQLite database")},
    {AT(0, "PAR1\x15"), DOCUMENT("a Parquet file")},
    {AT(0, "\x89HDF"), DOCUMENT("an HDF5 file")},
    {AT(0, "\x93NUMPY"), DOCUMENT("a NumPy array")},
    {AT(0, "MATLAB "), DOCUMENT("a MATLAB file"), "MAT-file, Platform"},
    {AT(0, "\x7f\x10\0\0\0\0\0\0"),
     "this is a binary GOAL schedule; give the text from which txt2bin made it"},
    {AT(0, "version https://git-lfs"),
     "this is a Git LFS pointer, not the file itself; fetch that with `git lfs pull`"}};

const char *describe_packaging(const char *bytes, size_t size)
{
    for (; size > 0 && *bytes == '\n'; size--)
        bytes++;
    for (size_t i = 0; i < sizeof packagings / sizeof packagings[0]; i++) {
        const char *within = packagings[i].within;
        size_t length = packagings[i].length;
        if (size >= packagings[i].offset + length &&
            memcmp(bytes + packagings[i].offset, packagings[i].signature, length) == 0 &&
            (!within || memmem(bytes, size, within, strlen(within))))
            return packagings[i].description;
    }
    return NULL;
}

static bool opens_with(const char *line, const char *openings)
{
    for (const char *at = openings; *at; at += *at == '|') {
        size_t length = strcspn(at, "|");
        if (strncasecmp(line, at, length) == 0)
            return true;
        at += length;
    }
    return false;
}

const char *guess_format(const char *bytes, const text_format *formats)
{
    for (const char *line = bytes; *line && line - bytes < SEARCHED_BYTES;
         line = strchrnul(line, '\n')) {
        line += strspn(line, " \t\n");
        for (const text_format *f = formats; f->openings; f++)
            if (opens_with(line, f->openings))
                return f->description;
    }
    return NULL;
}
