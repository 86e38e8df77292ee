package op

import (
	"portvakt/upstream"
	"portvakt/web"
)

// choiceStep is the value of "step" that asks for the choice of method. The choice has an
// address of its own so that Back leads to it, and not to the attempt once more.
const choiceStep = "choose"

func canChoose(v *visit) bool { return len(v.Request.Methods) > 1 }

// wantsChoice reports whether the choice is to be shown, whatever attempt is under way. Showing it ends none.
func wantsChoice(v *visit) bool {
	return v.r.URL.Query().Get("step") == choiceStep && canChoose(v) && v.Phase.Open()
}

func (p *Provider) toChoice(v *visit) error {
	if !canChoose(v) {
		return p.toLoginPage(v)
	}
	return redirect(v.w, v.r, p.pageURL(v)+"?step="+choiceStep)
}

func (p *Provider) choosePage(v *visit) web.ChoosePage {
	page := web.ChoosePage{Frame: p.loginFrame(v)}
	last := p.cookies.get(v.r, methodCookie, "")
	for _, id := range v.Request.Methods {
		method := webMethod(p.config.Methods[id])
		if v.PushesToSigner(p.config.Methods[id].Method) {
			method.Variant = upstream.Push
		}
		method.UsedLast = id == last && p.config.Pages.RememberMethod
		page.Methods = append(page.Methods, method)
	}
	return page
}

// rememberMethod notes in the browser which of several methods a person logged in with.
func (p *Provider) rememberMethod(v *visit, id string) {
	if canChoose(v) && p.config.Pages.RememberMethod {
		p.cookies.set(v.w, methodCookie, "", id)
	}
}
