"""MDAnalysis writes an index beside a trajectory, so it is shown a link in a scratch folder."""


def linked(path, folder):
    (folder / path.name).symlink_to(path.resolve())
    return folder / path.name
