package op

import (
	"portvakt/upstream"
	"portvakt/web"
)

// choiceStep is the value of the parameter "step" that asks for the page where the person chooses a method. That page
// has its own URL, so that the browser's Back button leads to it and not to the attempt again.
const choiceStep = "choose"

func canChoose(v *loginRequest) bool { return len(v.Request.Methods) > 1 }

// wantsChoice reports whether the request asks for the choice of method, and may have it. Showing that page does not
// end an attempt that is under way.
func wantsChoice(v *loginRequest) bool {
	return v.r.URL.Query().Get("step") == choiceStep && canChoose(v) && v.Phase.Open()
}

func (p *Provider) toChoice(v *loginRequest) error {
	if !canChoose(v) {
		return p.toLoginPage(v)
	}
	return redirect(v.w, v.r, p.pageURL(v)+"?step="+choiceStep)
}

func (p *Provider) choosePage(v *loginRequest) web.ChoosePage {
	page := web.ChoosePage{Frame: p.loginFrame(v)}
	last := p.cookies.get(v.r, methodCookie, "")
	for _, id := range v.Request.Methods {
		method := webMethod(v.Config().Methods[id], v.Language)
		if v.PushesToSigner(v.Config().Methods[id].Method) {
			method.Variant = upstream.Push
		}
		method.UsedLast = id == last && p.config.Pages.RememberMethod
		page.Methods = append(page.Methods, method)
	}
	return page
}

// rememberMethod notes in the browser which of several methods a person logged in with.
func (p *Provider) rememberMethod(v *loginRequest, id string) {
	if canChoose(v) && p.config.Pages.RememberMethod {
		p.cookies.set(v.w, methodCookie, "", id)
	}
}
