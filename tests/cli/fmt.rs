//! `pincer fmt`.

use crate::Project;

const MESSY: &str = "x:=1 // 한\nprint   x+1\n";
const TIDY: &str = "x := 1  // 한\nprint x + 1\n";

#[test]
fn check_only_tells_and_formatting_settles_it() {
    let project = Project::with(&[("a.while", MESSY), ("sub/b.imp", TIDY), ("c.c", "int  x ;")]);
    assert_eq!(project.run("pincer fmt --check .").exits(1).stdout, "a.while is not formatted\n");
    assert_eq!(project.read("a.while"), MESSY.as_bytes());
    assert_eq!(project.run("pincer fmt .").exits(0).stdout, "Formatted a.while\n");
    assert_eq!(project.read("a.while"), TIDY.as_bytes());
    project.run("pincer fmt --check .").exits(0);
    assert_eq!(std::fs::read_dir(project.path(".")).unwrap().count(), 3);
}

#[test]
fn standard_input_goes_to_standard_output() {
    assert_eq!(Project::with(&[]).run_with_input("pincer fmt -", MESSY).exits(0).bytes, TIDY.as_bytes());
}

#[test]
fn the_encoding_and_the_line_ends_stay() {
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").into_bytes(),
        |text| text.replace('\n', "\r").into_bytes(),
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| encoding_rs::EUC_KR.encode(text).0.into_owned(),
    ];
    let project = Project::with(&[]);
    for form in forms {
        project.write("a.while", form(MESSY));
        project.run("pincer fmt a.while").exits(0);
        assert_eq!(project.read("a.while"), form(TIDY));
    }
}

#[test]
fn what_cannot_be_formatted_is_left_alone() {
    let project = Project::with(&[("broken.while", "x:=("), ("c.c", "x:=1"), ("a.while", MESSY)]);
    project
        .run("pincer fmt broken.while c.c a.while")
        .exits(2)
        .says("error[syntax]")
        .says("c.c: Pincer formats only While");
    assert_eq!(
        [project.read("broken.while"), project.read("c.c"), project.read("a.while")],
        ["x:=(", "x:=1", TIDY].map(str::as_bytes)
    );
}

#[test]
#[cfg(unix)]
fn the_file_is_swapped_whole_and_keeps_its_links_and_permissions() {
    use std::fs::{self, File, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let project = Project::with(&[("real/a.while", MESSY), ("locked.while", MESSY)]);
    symlink("real/a.while", project.path("link.while")).unwrap();
    fs::set_permissions(project.path("real/a.while"), Permissions::from_mode(0o750)).unwrap();
    let opened_before = File::open(project.path("link.while")).unwrap();
    project.run("pincer fmt link.while").exits(0);
    assert_eq!(std::io::read_to_string(opened_before).unwrap(), MESSY);
    assert_eq!(project.read("real/a.while"), TIDY.as_bytes());
    assert!(project.path("link.while").is_symlink());
    assert_eq!(fs::metadata(project.path("link.while")).unwrap().permissions().mode() & 0o777, 0o750);

    fs::set_permissions(project.path("locked.while"), Permissions::from_mode(0o444)).unwrap();
    project.run("pincer fmt locked.while").exits(2).says("read-only");
}
