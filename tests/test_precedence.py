import threading

from qcd import precedence


def test_patient_work_waits_for_urgent_work_and_other_work_does_not(monkeypatch):
    monkeypatch.setattr(precedence, "_LONGEST", 60)
    done = []

    def patiently():
        with precedence.background():
            done.append("patient")

    def plainly():
        precedence.give_way()
        done.append("plain")

    patient, plain = threading.Thread(target=patiently), threading.Thread(target=plainly)
    with precedence.urgent():
        patient.start()
        plain.start()
        plain.join()
        patient.join(0.2)
        done.append("urgent")
    patient.join()
    assert done == ["plain", "urgent", "patient"]
