//! Every arrangement of members that gzip and zstd accept, whole and cut.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use histcheck::format::Reader;

use super::{fixture, meaning};

const SKIPPABLE: &[u8] = b"\x5e\x2a\x4d\x18\x03\0\0\0abc";

fn gzip(text: &str, level: Compression) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), level);
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// A frame that stores `text` as it is, in blocks of 50 bytes.
fn zstd(text: &str, window_log: u8) -> Vec<u8> {
    let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, 0, (window_log - 10) << 3];
    for block in text.as_bytes().chunks(50) {
        frame.extend(&(block.len() << 3).to_le_bytes()[..3]);
        frame.extend(block);
    }
    frame.extend([1, 0, 0]);
    frame
}

#[test]
fn members_may_be_many_empty_padded_or_of_both_kinds() {
    let text = fixture("stack.jsonl");
    let (start, end) = text.split_at(100);
    let gz = |text| gzip(text, Compression::best());
    let files = [
        [gz(""), gz(start), gz(end), vec![0; 20_000]],
        [gz(start), vec![0; 7], gz(end), vec![]],
        [SKIPPABLE.into(), zstd(start, 10), zstd(end, 31), SKIPPABLE.into()],
        [zstd(start, 27), zstd("", 27), gz(end), vec![]],
    ];
    for file in files.map(|parts| parts.concat()) {
        assert_eq!(meaning(&Reader::new(), &file).unwrap(), text);
        assert_eq!(Reader::new().read(&file[..]).unwrap().warnings().count(), 0);
    }
}

#[test]
fn what_follows_the_last_member_is_an_error_which_can_be_allowed_after_gzip() {
    let text = fixture("stack.jsonl");
    let read = |member: Vec<u8>, allow| {
        Reader::new().allow_truncated(allow).read(&[member, "more text".into()].concat()[..])
    };
    let member = gzip(&text, Compression::fast());
    assert!(read(member.clone(), false).unwrap_err().to_string().contains("may be more calls"));
    assert_eq!(read(member, true).unwrap().warnings().count(), 1);
    assert!(read(zstd(&text, 20), true).unwrap_err().to_string().contains("corrupt zstd data"));
}

#[test]
fn a_file_cut_at_any_byte_keeps_each_whole_line_and_no_part_of_one() {
    let text: String = (100..120).map(|n| format!("{n} :invoke :write {n}\n")).collect();
    let lenient = Reader::new().allow_truncated(true);
    for file in [gzip(&text, Compression::none()), zstd(&text, 21)] {
        // The text is stored as it is, so its line ends can be seen in the file.
        let first_line = file.windows(4).position(|bytes| bytes == b"100\n").unwrap() + 4;
        for end in first_line..file.len() {
            let line_ends =
                file[..end].windows(2).filter(|pair| pair[0].is_ascii_digit() && pair[1] == b'\n');
            let lines: String = text.split_inclusive('\n').take(line_ends.count()).collect();
            assert_eq!(
                meaning(&lenient, &file[..end]).unwrap(),
                meaning(&lenient, lines).unwrap(),
                "{end}"
            );
            let error = Reader::new().read(&file[..end]).unwrap_err();
            assert!(error.to_string().contains("--allow-truncated"), "{error}");
        }
        for end in 4..first_line {
            let error = lenient.read(&file[..end]).unwrap_err();
            assert_eq!(error.to_string(), "the file is cut short");
        }
    }
}

/// A few bytes of such a file stand for far more text than is asked for at a time.
#[test]
fn a_cut_loses_none_of_the_text_that_the_decoder_still_holds() {
    let text = "0 :invoke :write 1\n0 :ok :write 1\n".repeat(4_500);
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.flush().unwrap();
    let read = Reader::new().allow_truncated(true).read(&encoder.get_ref()[..]).unwrap();
    assert_eq!(read.sources().line(8_999), Some(9_000));
}
