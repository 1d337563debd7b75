"""Teams, Slack and other services, through Apprise."""

from qcd.alerts.channels.base import Letter, Refusals, Unreachable, secret
from qcd.config.service import Notify


def send(service: Notify, letter: Letter) -> Refusals:
    try:
        import apprise
    except ImportError:
        raise Unreachable("Apprise is missing; install qcd again with the notify extra") from None
    target = apprise.Apprise()
    if not target.add(secret(service.url_env, "an Apprise address")):
        raise Unreachable(f"{service.url_env} does not hold an address that Apprise knows")
    tones = {
        "recalibrate": apprise.NotifyType.FAILURE,
        "check": apprise.NotifyType.FAILURE,
        "resolved": apprise.NotifyType.SUCCESS,
    }
    tone = tones.get(letter.kind, apprise.NotifyType.WARNING)
    text = letter.payload.decode()
    if not target.notify(text, letter.subject, tone, body_format=apprise.NotifyFormat.TEXT):
        raise Unreachable(f"the service in {service.url_env} did not take the message")
    return {}
