//! Taking HTML out of text, whether it is a saved page or a few leftover tags.

use regex_lite::Captures;

pub(super) fn strip(text: &str) -> String {
    let unseen =
        pattern!(r"(?s)<!--.*?-->|<head\b.*?</head>|<style\b.*?</style>|<script\b.*?</script>");
    let text = unseen.replace_all(text, "");
    let tag = pattern!(r"<(/?[a-z][a-z0-9]*|!doctype)(?:\s[^<>]*)?/?>");
    let text = tag.replace_all(&text, |tag: &Captures<'_>| match &*tag[1].to_lowercase() {
        "/td" | "/th" => "\t",
        "br" | "/tr" => "\n",
        "/p" | "/div" | "/table" | "/h1" | "/h2" | "/h3" | "/ul" | "/ol" => "\n\n",
        "li" => "\n- ",
        _ => " ",
    });
    let entity = pattern!(r"&(?:#x([0-9a-f]+)|#(\d+)|(\w+));");
    entity.replace_all(&text, |it: &Captures<'_>| character(it).unwrap_or(it[0].to_owned())).into()
}

fn character(entity: &Captures<'_>) -> Option<String> {
    let numbered = |digits, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
    match (entity.get(1), entity.get(2)) {
        (Some(digits), _) => numbered(digits.as_str(), 16).map(String::from),
        (_, Some(digits)) => numbered(digits.as_str(), 10).map(String::from),
        _ => match &entity[3] {
            "nbsp" => Some(" ".to_owned()),
            "acirc" | "Acirc" | "icirc" | "Icirc" | "abreve" => Some(entity[3][..1].to_owned()),
            name => quick_xml::escape::resolve_xml_entity(name).map(str::to_owned),
        },
    }
}
