//! What a folder was made from, and the hash of each of its files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io;
use std::path::Path;

use firmquote_model::TIME_ZONE_DATA;
use firmquote_model::text::hex;
use firmquote_replay::{Detail, Plan};
use firmquote_store::Store;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Result, refused};
use crate::listing::files;

pub(crate) const MANIFEST: &str = "manifest.json";
const VERSION: u32 = 2;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Hashed {
    pub(crate) size: u64,
    pub(crate) blake3: String,
}

impl Hashed {
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(File::open(path)?)?;
        Ok(Self { size: hasher.count(), blake3: hasher.finalize().to_string() })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) format: String,
    pub(crate) flags: String,
    /// Whether someone vouched that the file is whole for its dates. Version 1 does not say.
    #[serde(default)]
    pub(crate) complete: bool,
    #[serde(flatten)]
    pub(crate) file: Hashed,
}

impl Source {
    pub(crate) fn all_of(store: &Store) -> Result<Vec<Self>> {
        let facts = &store.source_index()?.provenance.sources;
        let sources = store.shown_sources().map(|(number, it)| Self {
            name: it.name.clone(),
            format: it.format.clone(),
            flags: it.flags.clone(),
            complete: facts.get(number as usize).is_some_and(|facts| facts.is_complete),
            file: Hashed { size: it.file.size, blake3: hex(&it.file.hash) },
        });
        Ok(sources.collect())
    }
}

/// The command, beyond its dates and symbols.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "lowercase")]
pub(crate) enum Request {
    Audit {
        detail: Detail,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        only_unmet_gaps: bool,
    },
    Sweep {
        min_volume: Option<String>,
        max_spread: Option<String>,
        min_presence: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        max_distance: Option<String>,
    },
    Simulate {
        options: Box<firmquote_simulate::Request>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) manifest_version: u32,
    pub(crate) program_version: String,
    pub(crate) time_zone_data: String,
    pub(crate) request: Request,
    /// The dates that were covered, so that a store which has grown since gives the same result.
    pub(crate) dates: Option<[String; 2]>,
    pub(crate) symbols: BTreeSet<String>,
    /// The one firm that the folder is for. The sources that hold only others' orders are not listed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) participant: Option<String>,
    pub(crate) synthetic: bool,
    pub(crate) store_head: String,
    pub(crate) rulebook_blake3: String,
    pub(crate) sources: Vec<Source>,
    pub(crate) outputs: BTreeMap<String, Hashed>,
    /// The hash of this file with an empty seal.
    pub(crate) seal: String,
}

impl Manifest {
    pub(crate) fn new(folder: &Path, plan: &Plan<'_>, request: Request) -> Result<Self> {
        let catalog = plan.store().catalog();
        let outputs = files(folder)?
            .into_par_iter()
            .map(|name| Hashed::of(&folder.join(&name)).map(|hashed| (name, hashed)));
        let manifest = Self {
            manifest_version: VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            time_zone_data: TIME_ZONE_DATA.to_owned(),
            request,
            dates: plan.span().map(|(first, last)| [first, last].map(|date| date.to_string())),
            symbols: plan.query().symbols.clone(),
            participant: plan.store().firm().map(|firm| firm.participant.clone()),
            synthetic: catalog.is_synthetic(),
            store_head: hex(&plan.store().shown_head()),
            rulebook_blake3: hex(&plan.rules().hash()),
            sources: Source::all_of(plan.store())?,
            outputs: outputs.collect::<io::Result<_>>()?,
            seal: String::new(),
        };
        Ok(Self { seal: blake3::hash(&manifest.to_bytes()).to_string(), ..manifest })
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        (serde_json::to_string_pretty(self).expect("its keys are text") + "\n").into_bytes()
    }

    /// Reads a folder's manifest, if no byte of it has changed.
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let text = fs::read_to_string(&path).map_err(|error| refused(&path, error))?;
        let json: serde_json::Value = serde_json::from_str(&text)
            .map_err(|error| refused(&path, format_args!("it has changed: {error}")))?;
        if let Some(version) =
            json["manifest_version"].as_u64().filter(|&version| version > VERSION.into())
        {
            return Err(refused(
                &path,
                format_args!("it has version {version}, and this firmquote reads up to {VERSION}"),
            ));
        }
        let is_sealed = |it: &Self| {
            *blake3::hash(text.replacen(&it.seal, "", 1).as_bytes()).to_hex() == it.seal
        };
        serde_json::from_value(json)
            .ok()
            .filter(is_sealed)
            .ok_or_else(|| refused(&path, "it has changed"))
    }
}
