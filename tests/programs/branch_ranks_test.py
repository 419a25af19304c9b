"""--branch, --warmup and random streams under mpirun."""
import branch_test
from programs import main


class Ranks(branch_test.Branching):
    def test_ranks_agree(self):
        self.assert_layouts_agree(["--threads 2 --sync optimistic"], ranks=2)


if __name__ == "__main__":
    main()
