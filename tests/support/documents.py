"""Small PDF and Word files, made from their parts."""

import io
import zipfile

_WORD = (
    'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
    'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"'
)


def pdf(lines, *, info="", link=None, outline=None, trailer=""):
    """One page. Each line is a font size, a height on the page, and text. A link covers the height 700."""
    stream = "".join(f"BT /F {size} Tf 72 {height} Td ({text}) Tj ET\n" for size, height, text in lines)
    annotation = f"<</Subtype/Link/Rect[70 697 500 710]/A<</S/URI/URI({link})>>>>" if link else ""
    objects = [
        f"<</Type/Catalog/Pages 2 0 R{'/Outlines<</First 6 0 R>>' if outline else ''}>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents 4 0 R/Annots[{annotation}]"
        "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>",
        f"<</Length {len(stream)}>>\nstream\n{stream}\nendstream",
        f"<<{info}>>",
        f"<</Title({outline})/Dest[3 0 R/Fit]>>",
    ]
    file, table = "%PDF-1.4\n", ""
    for number, source in enumerate(objects, 1):
        table += f"{len(file):010} 00000 n \n"
        file += f"{number} 0 obj\n{source}\nendobj\n"
    ending = f"trailer\n<</Size 7/Root 1 0 R/Info 5 0 R{trailer}>>\nstartxref\n{len(file)}\n%%EOF\n"
    return f"{file}xref\n0 7\n0000000000 65535 f \n{table}{ending}".encode()


def paragraph(*runs, style="Normal"):
    content = "".join(run if run.startswith("<") else f"<w:r><w:t>{run}</w:t></w:r>" for run in runs)
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/></w:pPr>{content}</w:p>'


def docx(body, *, properties="", link=""):
    """The style of headings is `Kop2`, and the link's relationship is `r1`."""
    parts = {
        "word/document.xml": f"<w:document {_WORD}><w:body>{body}</w:body></w:document>",
        "word/styles.xml": f'<w:styles {_WORD}><w:style w:styleId="Kop2"><w:name w:val="heading 2"/></w:style>'
        "</w:styles>",
        "word/_rels/document.xml.rels": f'<Relationships><Relationship Id="r1" Target="{link}"/></Relationships>',
        "docProps/core.xml": f'<core xmlns:dc="http://purl.org/dc/elements/1.1/">{properties}</core>',
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return file.getvalue()
