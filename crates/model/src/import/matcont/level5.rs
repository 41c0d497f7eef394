//! As much of MATLAB's level-5 file format as a system file needs: structs, cells, text and numbers.
//!
//! Arrays are read only when asked for, and every length is checked, so a damaged file costs nothing. The crates for
//! this format panic on one, and inflate and allocate without bound.

use crate::{Error, limits};

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const CELL: u8 = 1;
const STRUCT: u8 = 2;
const TEXT: u8 = 4;
/// All compressed variables together may inflate to this.
const INFLATED_BYTES: usize = 8 * limits::FILE_BYTES as usize;

/// The bytes of one array.
#[derive(Clone)]
pub(super) struct Array {
    bytes: Vec<u8>,
    big_endian: bool,
}

/// A run of tagged elements.
#[derive(Clone, Copy)]
struct Elements<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl Elements<'_> {
    fn integer(self, bytes: &[u8]) -> u64 {
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }
}

impl<'a> Iterator for Elements<'a> {
    /// The type and the data.
    type Item = (u32, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let (tag, rest) = self.rest.split_at_checked(8)?;
        let kind = self.integer(&tag[..4]) as u32;
        if let length @ 1.. = kind >> 16 {
            self.rest = rest;
            return Some((kind & 0xffff, tag.get(4..4 + length as usize)?));
        }
        let data = rest.get(..self.integer(&tag[4..]) as usize)?;
        self.rest =
            rest.get(if kind == COMPRESSED { data.len() } else { data.len().next_multiple_of(8) }..).unwrap_or(&[]);
        Some((kind, data))
    }
}

struct Header<'a> {
    class: u8,
    rows: usize,
    name: &'a [u8],
    content: Elements<'a>,
}

/// The top-level variable of that name.
pub(super) fn variable(file: &[u8], name: &str) -> Result<Array, Error> {
    if file.starts_with(b"MATLAB 7.3") {
        return Err(Error::new("this is a version 7.3 MAT-file; save it again with `-v7`, or import the `.m` file"));
    }
    let big_endian = match file.get(126..128) {
        Some(b"IM") => false,
        Some(b"MI") => true,
        _ => return Err(Error::new("this is not a MATLAB file, or it is cut short")),
    };
    let (mut elements, mut room) = (Elements { rest: &file[128..], big_endian }, INFLATED_BYTES);
    for (kind, data) in elements.by_ref() {
        let mut array = Array { bytes: data.to_vec(), big_endian };
        if kind == COMPRESSED {
            let inflated = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(data, room).map_err(|_| {
                Error::new(format!("the file is damaged, or inflates past the limit of {} MB", INFLATED_BYTES >> 20))
            })?;
            room -= inflated.len();
            array.bytes =
                Elements { rest: &inflated, big_endian }.next().map_or_else(Vec::new, |(_, data)| data.to_vec());
        }
        if array.header().is_some_and(|header| header.name == name.as_bytes()) {
            return Ok(array);
        }
    }
    Err(Error::new(match elements.rest {
        [] => format!("it has no variable `{name}`, so it is not a MatCont system file"),
        _ => "the file is damaged or cut short".to_owned(),
    }))
}

impl Array {
    fn header(&self) -> Option<Header<'_>> {
        let mut content = Elements { rest: &self.bytes, big_endian: self.big_endian };
        let (flags, sizes, name) = (content.next()?.1, content.next()?.1, content.next()?.1);
        Some(Header {
            class: content.integer(flags.get(..4)?) as u8,
            rows: content.integer(sizes.get(..4)?) as usize,
            name,
            content,
        })
    }

    fn child(&self, (kind, bytes): (u32, &[u8])) -> Option<Self> {
        (kind == MATRIX).then(|| Self { bytes: bytes.to_vec(), big_endian: self.big_endian })
    }

    /// A field of a struct.
    pub(super) fn field(&self, name: &str) -> Option<Self> {
        let mut content = self.header().filter(|header| header.class == STRUCT)?.content;
        let (width, names) = (content.next()?.1, content.next()?.1);
        let is_wanted = |padded: &[u8]| padded.split(|&byte| byte == 0).next() == Some(name.as_bytes());
        let position = names.chunks((content.integer(width.get(..4)?) as usize).max(1)).position(is_wanted)?;
        self.child(content.nth(position)?)
    }

    pub(super) fn column(&self, column: usize) -> Option<Vec<Self>> {
        let header = self.header().filter(|header| header.class == CELL && header.rows <= limits::STATES)?;
        header.content.skip(column * header.rows).take(header.rows).map(|element| self.child(element)).collect()
    }

    /// The rows of a character matrix, which is stored column by column.
    pub(super) fn rows(&self) -> Option<Vec<String>> {
        let Header { rows, mut content, .. } =
            self.header().filter(|header| header.class == TEXT && header.rows <= limits::LINES)?;
        let (kind, data) = content.next().filter(|(_, data)| data.len() as u64 <= limits::FILE_BYTES)?;
        let units =
            |width: usize| data.chunks_exact(width).map(|unit| char::from_u32(content.integer(unit) as u32)).collect();
        let letters: Vec<char> = match kind {
            16 => Some(String::from_utf8_lossy(data).chars().collect()),
            1 | 2 => units(1),
            4 | 17 => units(2),
            _ => None,
        }?;
        Some((0..rows).map(|row| letters.iter().skip(row).step_by(rows).collect()).collect())
    }

    /// A single number, which may be stored in a narrower type than it has.
    pub(super) fn number(&self) -> Option<f64> {
        let mut content = self.header().filter(|header| header.class >= 6 && header.rows == 1)?.content;
        let (kind, data) = content.next().filter(|(_, data)| (1..=8).contains(&data.len()))?;
        let value = match (kind, content.integer(data)) {
            (9, bits) => f64::from_bits(bits),
            (2 | 4 | 6, whole) => whole as f64,
            (1, whole) => (whole as i8).into(),
            (3, whole) => (whole as i16).into(),
            (5, whole) => (whole as i32).into(),
            _ => return None,
        };
        value.is_finite().then_some(value)
    }
}
