//! Imports point one way, as docs/contributing.md lists the modules.

use std::path::{Path, PathBuf};

/// A module may import those before it.
const LAYERS: &str = "parameters geometry uncertainty sensing map slam grids frontier planning control pipeline \
                      sim config formats run report study cli ros bin lib";

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn no_module_imports_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let rank = |module: &str| LAYERS.split_whitespace().position(|layer| layer == module);
    let mut imports = 0;
    for path in sources(&root).into_iter().filter(|path| !path.ends_with("lib.rs")) {
        let top = Path::new(path.strip_prefix(&root).unwrap().iter().next().unwrap()).file_stem().unwrap();
        let own = rank(top.to_str().unwrap()).unwrap();
        for rest in std::fs::read_to_string(&path).unwrap().split("crate::").skip(1) {
            let imported = rest.split(|letter: char| !letter.is_alphanumeric()).next().unwrap();
            assert!(
                rank(imported).is_some_and(|rank| rank <= own),
                "{} imports `{imported}`",
                path.display()
            );
            imports += 1;
        }
    }
    assert!(imports > 100);
}
