//! Formatting as small edits, which keep the cursor, marks and folds where they are.

use pincer_ir::text::Span;

/// The edits that turn `old` into `new`: one for each gap that differs, and one for the rest where the words differ.
pub fn edits(old: &str, new: &str) -> Vec<(Span, String)> {
    let mut edits = Vec::new();
    let (mut old_rest, mut new_rest) = (old, new);
    loop {
        let (old_word, new_word) = (old_rest.trim_start_matches(is_layout), new_rest.trim_start_matches(is_layout));
        let start = old.len() - old_rest.len();
        let gap = &new_rest[..new_rest.len() - new_word.len()];
        if old_rest[..old_rest.len() - old_word.len()] != *gap {
            edits.push((Span::new(start, old.len() - old_word.len()), gap.to_owned()));
        }
        let pairs = old_word.chars().zip(new_word.chars());
        let shared: usize = pairs.take_while(|&(a, b)| a == b && !is_layout(a)).map(|(a, _)| a.len_utf8()).sum();
        (old_rest, new_rest) = (&old_word[shared..], &new_word[shared..]);
        if shared == 0 {
            break;
        }
    }
    if old_rest != new_rest {
        edits.push((Span::new(old.len() - old_rest.len(), old.len()), new_rest.to_owned()));
    }
    edits
}

/// What a formatter adds and takes away.
fn is_layout(letter: char) -> bool {
    letter.is_whitespace() || letter == ';'
}

#[cfg(test)]
mod tests {
    use pincer_while::apply;

    use super::*;

    #[test]
    fn the_edits_give_the_new_text() {
        let texts = ["", " ", "x:=1;y:=한\r\n", "x := 1\r\ny := 한\r\n", "x = 1 // a", "\nx := 1\n\n"];
        for (old, new) in texts.iter().flat_map(|old| texts.iter().map(move |new| (old, new))) {
            assert_eq!(apply(old, &edits(old, new)), *new);
        }
    }

    #[test]
    fn only_the_layout_is_touched() {
        assert_eq!(edits("a  b\nc;d", "a b\nc\nd"), [(Span::new(1, 3), " ".into()), (Span::new(6, 7), "\n".into())]);
    }
}
