import pandas as pd
import pytest

import torchminimax as tm

RING = tm.Network([[0, 1, 2], [1, 2, 0]], [1, 1, 1], labels=["1", "2", "#3"])
TRIPS = [("1", "2", 1500.5), ("#3", "1", 2)]


@pytest.mark.parametrize(
    "content",
    [
        "source,target,share\n1,2,1500.5\n#3,1,2\n",
        "Demand, 2024\n\nTrips;Destination;Origin\r\n1.500,5;2;1\r\n2;1;#3\r\n".encode("utf-16"),
        "1 2 1500.5\n#3 1 2\n",
        ",from,to,flow\n0,1.0,2.0,1500.5\n1,#3,1.0,2\n2,2,1,0\n",
    ],
)
def test_a_table_of_trips_is_read_as_people_save_it(write, content):
    assert tm.Problem(RING, trips=write(content)).trips == TRIPS


def test_a_frame_may_have_the_ends_in_its_index():
    frame = pd.DataFrame(TRIPS, columns=["origin", "destination", "trips"])
    assert tm.Problem(RING, trips=frame.set_index(["origin", "destination"])).trips == TRIPS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('source,target,share\n1,2,"1,500"\n', "line 2.*may group thousands; write it as in 1500"),
        ("Origin 1\n2 : 5; 1 4;\n", "line 2: expected DESTINATION : TRIPS, not '1 4'"),
        ("Origin 1\n", "has no trips"),
    ],
)
def test_a_table_in_doubt_says_how_to_mend_it(write, content, message):
    with pytest.raises(tm.InputError, match=message):
        tm.Problem(RING, trips=write(content))
