//! A grid with no preset size. It stores square tiles where something was written, and remembers when.

use super::{Bounds, Cell, Point, Raster};

/// The side of a tile, in cells.
pub const TILE: i32 = 1 << TILE_BITS;
/// No cell further than this from the origin is stored, on either axis.
pub const MAX_CELL_INDEX: i32 = 32_768;

const TILE_BITS: i32 = 5;
const EXTENT: Bounds = Bounds::new(Cell::new(0, 0), 0, 0).grown(MAX_CELL_INDEX);
const ABSENT: u32 = u32::MAX;

/// Memory follows the area written, and readers can ask for just the tiles that changed.
#[derive(Clone, Debug)]
pub struct Grid<T> {
    cell_size: f64,
    fill: T,
    /// For each tile position, its place in `tiles`.
    directory: Raster<u32>,
    tiles: Vec<Raster<T>>,
    /// For each tile, the revision at which it was last written.
    written: Vec<u64>,
    revision: u64,
}

fn tile_of(cell: Cell) -> Cell {
    Cell::new(cell.x >> TILE_BITS, cell.y >> TILE_BITS)
}

fn tile_bounds(tile: Cell) -> Bounds {
    Bounds::new(Cell::new(tile.x << TILE_BITS, tile.y << TILE_BITS), TILE, TILE)
}

impl Bounds {
    /// The whole tiles that this rectangle touches.
    pub fn tiles(self) -> impl Iterator<Item = Bounds> {
        let tiles = Bounds { min: tile_of(self.min), max: tile_of(self.max.offset(-1, -1)).offset(1, 1) };
        if self.area() == 0 { Bounds::default() } else { tiles }.cells().map(tile_bounds)
    }

    /// The first cell of each row.
    fn row_starts(self) -> impl Iterator<Item = Cell> {
        (self.min.y..self.max.y).map(move |y| Cell::new(self.min.x, y))
    }
}

impl<T: Copy> Grid<T> {
    /// An empty grid in which every cell reads as `fill`.
    pub fn new(cell_size: f64, fill: T) -> Self {
        Self { cell_size, fill, directory: Raster::default(), tiles: vec![], written: vec![], revision: 0 }
    }

    /// The side of a cell, in metres.
    pub fn cell_size(&self) -> f64 {
        self.cell_size
    }

    /// The cell that holds a point.
    pub fn cell_of(&self, point: Point) -> Cell {
        Cell::containing(point, self.cell_size)
    }

    /// Whether a point lies within the extent that any grid of this cell size can store.
    pub fn can_hold(&self, point: Point) -> bool {
        !point.sum().is_nan() && EXTENT.contains(self.cell_of(point))
    }

    /// The value of any cell.
    pub fn get(&self, cell: Cell) -> T {
        self.tile(cell).map_or(self.fill, |tile| tile[cell])
    }

    /// Writes one cell. A cell beyond [`MAX_CELL_INDEX`] is left out.
    pub fn set(&mut self, cell: Cell, value: T) {
        if let Some(tile) = self.tile_mut(cell) {
            tile[cell] = value;
        }
    }

    /// The tile that holds a cell, to write in. There is none beyond [`MAX_CELL_INDEX`].
    pub fn tile_mut(&mut self, cell: Cell) -> Option<&mut Raster<T>> {
        EXTENT.contains(cell).then(|| self.touch(cell))
    }

    /// Makes every cell of the tile that holds a cell read as never written.
    pub fn clear_tile(&mut self, cell: Cell) {
        if self.tile(cell).is_some() {
            let fill = self.fill;
            self.touch(cell).values_mut().fill(fill);
        }
    }

    /// The stored tile that holds a cell.
    pub fn tile(&self, cell: Cell) -> Option<&Raster<T>> {
        self.tiles.get(self.directory.get(tile_of(cell))? as usize)
    }

    /// A number that rises with every write.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The tiles written after a revision. Revision 0 gives all of them.
    pub fn tiles_since(&self, revision: u64) -> impl Iterator<Item = &Raster<T>> {
        self.written.iter().zip(&self.tiles).filter(move |(at, _)| **at > revision).map(|(_, tile)| tile)
    }

    /// The rectangle around all stored tiles.
    pub fn bounds(&self) -> Bounds {
        self.tiles.iter().fold(Bounds::default(), |all, tile| all.union(tile.bounds()))
    }

    /// The tightest rectangle around the cells whose value passes a test.
    pub fn bounds_where(&self, test: impl Fn(T) -> bool) -> Bounds {
        let mut all = Bounds::default();
        for tile in &self.tiles {
            if all.intersection(tile.bounds()) == tile.bounds() {
                continue;
            }
            for start in tile.bounds().row_starts() {
                let row = tile.run(start, TILE as usize);
                if let Some(first) = row.iter().position(|&value| test(value)) {
                    let last = row.iter().rposition(|&value| test(value)).unwrap_or(first);
                    all = all.union(Bounds::new(start.offset(first as i32, 0), (last - first) as i32 + 1, 1));
                }
            }
        }
        all
    }

    /// A dense copy of a rectangle.
    pub fn window(&self, bounds: Bounds) -> Raster<T> {
        let mut window = Raster::filled(bounds, self.fill);
        for tile in bounds.tiles().filter_map(|tile| self.tile(tile.min)) {
            let shared = tile.bounds().intersection(bounds);
            for start in shared.row_starts() {
                window.run_mut(start, shared.width()).copy_from_slice(tile.run(start, shared.width()));
            }
        }
        window
    }

    /// Calls `combine` on each cell under `source`, in the tiles where some source value `matters`.
    pub fn merge<S: Copy>(
        &mut self,
        source: &Raster<S>,
        matters: impl Fn(S) -> bool,
        mut combine: impl FnMut(&mut T, S),
    ) {
        let bounds = source.bounds().intersection(EXTENT);
        for shared in bounds.tiles().map(|tile| tile.intersection(bounds)) {
            let rows = || shared.row_starts().map(|start| (start, source.run(start, shared.width())));
            if rows().any(|(_, row)| row.iter().any(|&value| matters(value))) {
                let tile = self.touch(shared.min);
                for (start, row) in rows() {
                    tile.run_mut(start, row.len())
                        .iter_mut()
                        .zip(row)
                        .for_each(|(to, &from)| combine(to, from));
                }
            }
        }
    }

    fn touch(&mut self, cell: Cell) -> &mut Raster<T> {
        let position = tile_of(cell);
        if !self.directory.bounds().contains(position) {
            self.grow_directory(position);
        }
        if self.directory[position] == ABSENT {
            self.directory[position] = self.tiles.len() as u32;
            self.tiles.push(Raster::filled(tile_bounds(position), self.fill));
            self.written.push(0);
        }
        let index = self.directory[position] as usize;
        self.revision += 1;
        self.written[index] = self.revision;
        &mut self.tiles[index]
    }

    fn grow_directory(&mut self, position: Cell) {
        self.directory = Raster::filled(self.directory.bounds().union(Bounds::around(position, 8)), ABSENT);
        for (index, tile) in self.tiles.iter().enumerate() {
            self.directory[tile_of(tile.bounds().min)] = index as u32;
        }
    }
}
