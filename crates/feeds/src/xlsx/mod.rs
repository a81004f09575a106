//! Excel workbooks.

mod load;
mod sheet;

use std::io::{BufReader, Read};

use firmquote_model::guarded;
use firmquote_model::text::quoted;
use zip::ZipArchive;

use self::sheet::Sheet;
use crate::archive::{Zip, unread_method};
use crate::foreign::Package;
use crate::input::Input;
use crate::layouts;
use crate::reading::{AnyReading, Result};
use crate::table::spool;

pub(crate) fn read(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let file = spool(input).map_err(|error| reading.error(error))?;
    let mut zip = ZipArchive::new(BufReader::new(file)).map_err(|error| {
        reading.error(format!("not a whole xlsx workbook or zip archive: {error}"))
    })?;
    match Package::of(|name| zip.index_for_name(name).is_some()) {
        Package::Workbook => {}
        Package::Foreign(kind) => return Err(reading.error(kind)),
        Package::Archive if zip.is_empty() => return Err(reading.error("the zip archive is empty")),
        Package::Archive => {
            let message = "this is a zip archive, which is read only as a file of its own: give its path, or unpack it";
            return Err(reading.error(message));
        }
    }
    if let Some(method) = (0..zip.len()).find_map(|index| unread_method(&mut zip, index)) {
        return Err(reading.error(format!(
            "the workbook is packed with {method}, which is not read: save it again as xlsx"
        )));
    }
    let awaits_calculation = awaits_calculation(&mut zip);
    let load = || load::sheets(zip.into_inner(), awaits_calculation);
    let sheets = guarded(load).unwrap_or_else(|panic| Err(panic.into()));
    let sheets =
        sheets.map_err(|error| reading.error(format!("not a whole xlsx workbook: {error}")))?;
    choose(sheets, reading)?.read(reading)
}

/// Whether the workbook asks to be calculated when it is opened, as one that a library wrote does.
fn awaits_calculation(zip: &mut Zip) -> bool {
    let mut xml = String::new();
    if let Ok(member) = zip.by_name("xl/workbook.xml") {
        let _ = member.take(16 << 20).read_to_string(&mut xml);
    }
    xml.contains("fullCalcOnLoad=\"1\"") || xml.contains("fullCalcOnLoad=\"true\"")
}

/// The one sheet that holds events, or that the options name.
fn choose(sheets: Vec<Sheet>, reading: &mut AnyReading<'_>) -> Result<Sheet> {
    let options = reading.options;
    let names = |sheets: &[Sheet]| {
        sheets.iter().map(|sheet| quoted(&sheet.name)).collect::<Vec<_>>().join(", ")
    };
    let all_names = names(&sheets);
    let is_only_sheet = sheets.iter().filter(|sheet| !sheet.is_empty()).count() == 1;
    let mut tables = Vec::new();
    let mut others = Vec::new();
    for sheet in sheets {
        let is_wanted = match &options.sheet {
            Some(wanted) => wanted.to_lowercase() == sheet.name.to_lowercase(),
            None if is_only_sheet => !sheet.is_empty(),
            None => layouts::score(&sheet.header(options).0, options) >= layouts::LEAST_SCORE,
        };
        if is_wanted {
            tables.push(sheet);
        } else {
            reading.notes.push(format!("sheet not read: {}", quoted(&sheet.name)));
            others.push(sheet);
        }
    }
    if let ([table], None) = (&tables[..], &options.sheet)
        && let Some(other) = others.iter().find(|other| other.goes_on_from(table, options))
    {
        return Err(reading.error(format!(
            "the sheet {} has no header, and its rows look like more of {}: join the two, or give \
             it the header and save it as a file of its own; `sheet` reads one sheet alone",
            quoted(&other.name),
            quoted(&table.name)
        )));
    }
    match tables.len() {
        1 => Ok(tables.remove(0)),
        0 => Err(reading.error(format!(
            "no sheet of events among {all_names}; `sheet` and `mapping` name one and its columns"
        ))),
        _ => Err(reading.error(format!(
            "the sheets {} all hold events; `sheet` says which to read",
            names(&tables)
        ))),
    }
}
