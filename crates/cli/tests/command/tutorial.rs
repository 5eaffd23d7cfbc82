//! Follows the tutorial: writes each file that it shows, and runs each command.

use std::fs;

use crate::Folder;

const TUTORIAL: &str = include_str!("../../../../docs/new-part.md");

#[test]
fn the_tutorial_adds_a_chip() {
    let (folder, mut commands) = (Folder::with(""), 0);
    for block in TUTORIAL.split("```").skip(1).step_by(2) {
        let (label, text) = block.split_once('\n').unwrap();
        let arguments = text.trim().strip_prefix("chargespice ");
        match (label.split_once(' '), arguments) {
            (_, Some(arguments)) => {
                folder.run(arguments, i32::from(label == "sh fails"));
                commands += 1;
            }
            (Some((_, file)), None) => {
                let path = folder.0.path().join(file);
                fs::write(&path, fs::read_to_string(&path).unwrap_or_default() + text).unwrap();
            }
            (None, None) => panic!("this is neither a file nor a command: {text}"),
        }
    }
    assert_eq!(commands, 4);
}
